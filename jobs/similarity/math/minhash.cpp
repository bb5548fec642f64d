#include "jobs/similarity/math/minhash.hpp"

#include <algorithm>
#include <array>
#include <limits>

// The first processors with AVX-512 lower their clock for it, which costs the rest of the job more
// than it saves here. AVX3_DL is those from Ice Lake and Zen 4 on.
#define HWY_DISABLED_TARGETS (HWY_AVX3 | HWY_SSSE3)
#define HWY_WANT_AVX3_DL

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "jobs/similarity/math/minhash.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace quern::similarity::HWY_NAMESPACE {
namespace {

// Lowers each of `least` to the least product of its multiplier with an element. `multipliers` and
// `least` are padded to a multiple of 64.
void lower_minima(BlobView elements, const std::uint32_t* multipliers, std::uint32_t* least,
                  std::size_t count) {
  namespace hn = hwy::HWY_NAMESPACE;
  const hn::CappedTag<std::uint32_t, 16> d;
  const std::size_t lanes = hn::Lanes(d);
  // Four vectors of positions stay in registers while the elements stream past.
  for (std::size_t i = 0; i < count; i += 4 * lanes) {
    const auto a0 = hn::LoadU(d, multipliers + i);
    const auto a1 = hn::LoadU(d, multipliers + i + lanes);
    const auto a2 = hn::LoadU(d, multipliers + i + 2 * lanes);
    const auto a3 = hn::LoadU(d, multipliers + i + 3 * lanes);
    auto least0 = hn::LoadU(d, least + i);
    auto least1 = hn::LoadU(d, least + i + lanes);
    auto least2 = hn::LoadU(d, least + i + 2 * lanes);
    auto least3 = hn::LoadU(d, least + i + 3 * lanes);
    for (const std::uint64_t element : elements) {
      const auto x = hn::Or(hn::Set(d, static_cast<std::uint32_t>(element)), hn::Set(d, 1));
      least0 = hn::Min(least0, hn::Mul(a0, x));
      least1 = hn::Min(least1, hn::Mul(a1, x));
      least2 = hn::Min(least2, hn::Mul(a2, x));
      least3 = hn::Min(least3, hn::Mul(a3, x));
    }
    hn::StoreU(least0, d, least + i);
    hn::StoreU(least1, d, least + i + lanes);
    hn::StoreU(least2, d, least + i + 2 * lanes);
    hn::StoreU(least3, d, least + i + 3 * lanes);
  }
}

}  // namespace
}  // namespace quern::similarity::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace quern::similarity {
namespace {

constexpr std::size_t positions_at_once = 128;
constexpr std::size_t elements_at_once = 1 << 15;  // they stay in cache for all the positions

}  // namespace

HWY_EXPORT(lower_minima);

MinHash::MinHash(std::size_t hashes, std::uint64_t seed)
    : multipliers_(hashes + positions_at_once) {
  for (std::size_t i = 0; i < multipliers_.size(); ++i) {
    multipliers_[i] = static_cast<std::uint32_t>(random_word(seed, i)) | 1;
  }
}

void MinHash::sign(BlobView item, std::span<std::uint32_t> signature) const {
  for (std::size_t first = 0; first < signature.size(); first += positions_at_once) {
    const std::size_t count = std::min(positions_at_once, signature.size() - first);
    std::array<std::uint32_t, positions_at_once> least;
    least.fill(std::numeric_limits<std::uint32_t>::max());
    for (std::size_t i = 0; i < item.size(); i += elements_at_once) {
      const BlobView elements = item.subspan(i, std::min(elements_at_once, item.size() - i));
      HWY_DYNAMIC_DISPATCH(lower_minima)(elements, &multipliers_[first], least.data(), count);
    }
    std::copy_n(least.begin(), count, &signature[first]);
  }
}

}  // namespace quern::similarity
#endif

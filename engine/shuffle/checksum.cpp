#include "engine/shuffle/checksum.hpp"

#define XXH_STATIC_LINKING_ONLY  // For the size of the state.
#include <xxhash.h>

#include <quern/partitioner.hpp>

#include "engine/io/file.hpp"

namespace quern {

std::uint64_t hash(std::string_view bytes, std::uint64_t seed) {
  return XXH3_64bits_withSeed(bytes.data(), bytes.size(), seed);
}

namespace detail {

struct Checksum::State {
  XXH3_state_t xxh3;
};

Checksum::Checksum() : state_(std::make_unique<State>()) { XXH3_64bits_reset(&state_->xxh3); }

Checksum::~Checksum() = default;

void Checksum::add(std::string_view bytes) {
  XXH3_64bits_update(&state_->xxh3, bytes.data(), bytes.size());
}

std::uint64_t Checksum::value() const { return XXH3_64bits_digest(&state_->xxh3); }

std::uint64_t file_checksum(const std::string& path) {
  const File file = File::open(path);
  Checksum checksum;
  std::string buffer(std::size_t{64} << 10, '\0');
  std::uint64_t offset = 0;
  while (const std::size_t count = file.read_at(offset, buffer)) {
    checksum.add({buffer.data(), count});
    offset += count;
  }
  return checksum.value();
}

}  // namespace detail
}  // namespace quern

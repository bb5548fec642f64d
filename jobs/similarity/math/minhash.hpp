#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "jobs/similarity/math/sketch.hpp"

namespace quern::similarity {

// Two sets agree in a position of their signatures with a chance equal to their Jaccard
// similarity. An item is the hashes of a set's elements, in any order and with any repeats.
//
// Position i is the least of `multiplier[i] * x` modulo 2³², where x is the low half of a hash,
// made odd. An odd multiplier permutes those, and they are random already, so one multiplication
// is all the hashing that a position needs.
class MinHash final : public Sketch {
 public:
  // A longer signature begins with the shorter one.
  MinHash(std::size_t hashes, std::uint64_t seed);

  void sign(BlobView item, std::span<std::uint32_t> signature) const override;

 private:
  std::vector<std::uint32_t> multipliers_;
};

}  // namespace quern::similarity

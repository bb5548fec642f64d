// Arithmetic on short rows of floats, whose width is a multiple of `lanes`.
//
// It is written for vectors of four, which every processor has, and not dispatched to wider ones:
// those would add in another order, and the ranks of a mixed cluster must get the same bits.
#pragma once

#include <cstddef>
#include <cstring>

namespace quern::recommend {

inline constexpr std::size_t lanes = 8;

using Quad = float __attribute__((vector_size(4 * sizeof(float))));

inline Quad load(const float* from) {
  Quad quad;
  std::memcpy(&quad, from, sizeof quad);
  return quad;
}

inline void add_to(float* sum, Quad addend) {
  addend += load(sum);
  std::memcpy(sum, &addend, sizeof addend);
}

inline float dot(const float* a, const float* b, std::size_t width) {
  Quad low = {};
  Quad high = {};
  for (std::size_t i = 0; i < width; i += lanes) {
    low += load(a + i) * load(b + i);
    high += load(a + i + 4) * load(b + i + 4);
  }
  low += high;
  return (low[0] + low[2]) + (low[1] + low[3]);
}

// sum += scale * y
inline void add_scaled(float* sum, float scale, const float* y, std::size_t width) {
  for (std::size_t i = 0; i < width; i += lanes) {
    add_to(sum + i, scale * load(y + i));
    add_to(sum + i + 4, scale * load(y + i + 4));
  }
}

// sum += scale * y², element by element
inline void add_squares(float* sum, float scale, const float* y, std::size_t width) {
  for (std::size_t i = 0; i < width; i += 4) add_to(sum + i, scale * load(y + i) * load(y + i));
}

}  // namespace quern::recommend

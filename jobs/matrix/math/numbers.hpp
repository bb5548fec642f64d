#pragma once

#include <cstddef>
#include <vector>

namespace quern::matrix {

// Memory that begins on a cache line, since a vector load across two costs twice as much; and if
// it is large, in huge pages, since a sparse product jumps all over a factor.
void* allocate_aligned(std::size_t bytes);
void free_aligned(void* memory, std::size_t bytes);

template <class T>
struct AlignedAllocator {
  using value_type = T;

  AlignedAllocator() = default;
  template <class Other>
  explicit AlignedAllocator(const AlignedAllocator<Other>& /*other*/) {}

  T* allocate(std::size_t count) { return static_cast<T*>(allocate_aligned(count * sizeof(T))); }
  void deallocate(T* memory, std::size_t count) { free_aligned(memory, count * sizeof(T)); }
  bool operator==(const AlignedAllocator&) const = default;
};

using Numbers = std::vector<double, AlignedAllocator<double>>;

}  // namespace quern::matrix

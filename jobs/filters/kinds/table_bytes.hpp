#pragma once

#include <sys/mman.h>

#include <cstddef>
#include <cstdint>
#include <new>
#include <vector>

namespace quern::filters {

// Memory for a table that is read at random. It begins on a cache line, and a large one asks for
// huge pages, without which nearly every look-up would miss the TLB as well as the cache.
template <class T>
struct TableAllocator {
  using value_type = T;
  static constexpr std::size_t huge_page = std::size_t{2} << 20;

  TableAllocator() = default;
  template <class U>
  TableAllocator(const TableAllocator<U>& /*other*/) {}

  static std::align_val_t alignment(std::size_t count) {
    return std::align_val_t{count * sizeof(T) >= huge_page ? huge_page : 64};
  }

  T* allocate(std::size_t count) {
    void* memory = ::operator new(count * sizeof(T), alignment(count));
    if (count * sizeof(T) >= huge_page) ::madvise(memory, count * sizeof(T), MADV_HUGEPAGE);
    return static_cast<T*>(memory);
  }

  void deallocate(T* memory, std::size_t count) { ::operator delete(memory, alignment(count)); }

  bool operator==(const TableAllocator&) const = default;
};

using TableBytes = std::vector<std::uint8_t, TableAllocator<std::uint8_t>>;

}  // namespace quern::filters

#include "jobs/matrix/math/numbers.hpp"

#include <sys/mman.h>

#include <new>

namespace quern::matrix {
namespace {

constexpr std::align_val_t cache_line{64};
constexpr std::size_t worth_huge_pages = std::size_t{4} << 20;

}  // namespace

void* allocate_aligned(std::size_t bytes) {
  if (bytes < worth_huge_pages) return operator new(bytes, cache_line);
  void* memory = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) throw std::bad_alloc();
  madvise(memory, bytes, MADV_HUGEPAGE);
  return memory;
}

void free_aligned(void* memory, std::size_t bytes) {
  if (bytes < worth_huge_pages) return operator delete(memory, cache_line);
  munmap(memory, bytes);
}

}  // namespace quern::matrix

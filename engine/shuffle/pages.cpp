#include "engine/shuffle/pages.hpp"

#include <sys/mman.h>

#include <cstdint>
#include <cstdlib>
#include <new>
#include <utility>

namespace quern::detail {
namespace {

std::size_t padding_to(std::size_t alignment, std::uintptr_t value) {
  return (alignment - value % alignment) % alignment;
}

// A multiple of the ordinary page size on every system.
constexpr std::size_t mapping_unit = std::size_t{64} << 10;

std::size_t mapped_size(std::size_t size) { return size + padding_to(mapping_unit, size); }

char* map_aligned(std::size_t size) {
  void* mapping = mmap(nullptr, size + huge_page_size, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (mapping == MAP_FAILED) return nullptr;
  const std::size_t before = padding_to(huge_page_size, reinterpret_cast<std::uintptr_t>(mapping));
  char* aligned = static_cast<char*>(mapping) + before;
  if (before > 0) munmap(mapping, before);
  munmap(aligned + size, huge_page_size - before);
  madvise(aligned, size, MADV_HUGEPAGE);
  return aligned;
}

}  // namespace

Pages::Pages(std::size_t size)
    : data_(size >= huge_page_size ? map_aligned(mapped_size(size))
                                   : static_cast<char*>(std::calloc(size, 1))),
      size_(size) {
  if (data_ == nullptr) throw std::bad_alloc();
}

Pages::Pages(Pages&& other) noexcept
    : data_(std::exchange(other.data_, nullptr)), size_(std::exchange(other.size_, 0)) {}

Pages& Pages::operator=(Pages&& other) noexcept {
  std::swap(data_, other.data_);
  std::swap(size_, other.size_);
  return *this;
}

Pages::~Pages() {
  if (size_ >= huge_page_size) {
    munmap(data_, mapped_size(size_));
  } else {
    std::free(data_);
  }
}

}  // namespace quern::detail

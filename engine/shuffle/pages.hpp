#pragma once

#include <cstddef>

namespace quern::detail {

inline constexpr std::size_t huge_page_size = std::size_t{2} << 20;

/// Zeroed memory. A large size comes straight from the system, as huge pages where it has them: it
/// takes no room until it is touched, costs few page faults, and is really returned when freed.
class Pages {
 public:
  Pages() = default;
  explicit Pages(std::size_t size);
  Pages(Pages&& other) noexcept;
  Pages& operator=(Pages&& other) noexcept;
  ~Pages();

  char* data() const { return data_; }
  std::size_t size() const { return size_; }

 private:
  char* data_ = nullptr;
  std::size_t size_ = 0;
};

}  // namespace quern::detail

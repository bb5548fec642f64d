#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

namespace quern::detail {

/// XXH3 of bytes that come in pieces.
class Checksum {
 public:
  Checksum();
  Checksum(const Checksum&) = delete;
  Checksum& operator=(const Checksum&) = delete;
  ~Checksum();

  void add(std::string_view bytes);
  std::uint64_t value() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

std::uint64_t file_checksum(const std::string& path);

}  // namespace quern::detail

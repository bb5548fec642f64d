#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>

namespace quern::detail {

static_assert(std::endian::native == std::endian::little, "Quern needs a little-endian machine");

/// Every buffer of records stays readable this far past its end, so that a short key can be loaded
/// with fixed-width reads.
inline constexpr std::size_t read_ahead = 16;

/// memcpy without the call for the short strings that most keys are.
inline void copy_bytes(char* to, const char* from, std::size_t size) {
  if (size > 16) {
    std::memcpy(to, from, size);
  } else if (size >= 4) {
    // Four overlapping moves cover every size from 4 to 16 without another branch.
    const std::size_t middle = (size >> 3) << 2;
    std::memcpy(to, from, 4);
    std::memcpy(to + middle, from + middle, 4);
    std::memcpy(to + size - 4 - middle, from + size - 4 - middle, 4);
    std::memcpy(to + size - 4, from + size - 4, 4);
  } else if (size > 0) {
    to[0] = from[0];
    to[size / 2] = from[size / 2];
    to[size - 1] = from[size - 1];
  }
}

/// A growing buffer. Growth moves the bytes, so keep offsets into it, not pointers.
class ByteWriter {
 public:
  ByteWriter() = default;
  ByteWriter(const ByteWriter&) = delete;
  ByteWriter& operator=(const ByteWriter&) = delete;
  ~ByteWriter();

  /// Adds `count` bytes for the caller to fill.
  char* extend(std::size_t count) {
    if (capacity_ - size_ < count) [[unlikely]] {
      grow(count);
    }
    char* added = data_ + size_;
    size_ += count;
    return added;
  }

  void append(std::string_view bytes) {
    copy_bytes(extend(bytes.size()), bytes.data(), bytes.size());
  }

  template <class Number>
  void put(Number number) {
    std::memcpy(extend(sizeof number), &number, sizeof number);
  }

  void put_varint(std::uint64_t number) {
    for (; number >= 0x80; number >>= 7) put(static_cast<std::uint8_t>(number | 0x80));
    put(static_cast<std::uint8_t>(number));
  }

  void truncate(std::size_t size) { size_ = size; }
  void clear() { size_ = 0; }
  /// As clear(), and gives the memory back.
  void release();

  char* data() { return data_; }
  std::size_t size() const { return size_; }
  std::string_view view() const { return {data_, size_}; }

 private:
  void grow(std::size_t count);

  char* data_ = nullptr;
  std::size_t size_ = 0;
  std::size_t capacity_ = 0;
};

/// Reads what a ByteWriter wrote. Throws std::runtime_error rather than read past the end.
class ByteReader {
 public:
  explicit ByteReader(std::string_view bytes) : rest_(bytes) {}

  std::string_view take(std::size_t count) {
    require(count);
    const std::string_view taken(rest_.data(), count);
    rest_.remove_prefix(count);
    return taken;
  }

  template <class Number>
  Number get() {
    Number number;
    std::memcpy(&number, take(sizeof number).data(), sizeof number);
    return number;
  }

  std::uint64_t get_varint() {
    std::uint64_t number = 0;
    for (unsigned shift = 0; shift < 64; shift += 7) {
      const auto byte = get<std::uint8_t>();
      number |= std::uint64_t{byte & 0x7fU} << shift;
      if (byte < 0x80) return number;
    }
    throw_cut_short();
  }

  void require(std::size_t count) const {
    if (count > rest_.size()) [[unlikely]] {
      throw_cut_short();
    }
  }

  std::string_view rest() const { return rest_; }
  bool empty() const { return rest_.empty(); }

 private:
  [[noreturn]] static void throw_cut_short();

  std::string_view rest_;
};

}  // namespace quern::detail

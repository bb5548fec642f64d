#pragma once

// The short cut from emit() to a combiner. Most pairs that are combined are a word or a number with
// a count, and building a Record for each would cost more than counting it.

#include <array>
#include <span>
#include <utility>

#include <quern/detail/codec.hpp>

namespace quern::detail {

/// A key of 1 to 12 bytes in two words, which are equal only for equal keys.
struct ShortKey {
  static constexpr std::size_t most_bytes = 12;

  std::uint64_t head;
  std::uint64_t tail;  ///< Four bytes of the key, and above them its size.

  static bool fits(std::string_view key) { return key.size() - 1 < most_bytes; }

  /// Three overlapping loads take a key of 4 bytes or more, and three single bytes a smaller one.
  /// Both are always made, because a branch on the length of a word is a coin toss.
  [[gnu::always_inline]] static ShortKey of(std::string_view key) {
    const std::size_t size = key.size();
    const std::size_t is_wide = size >= 4 ? 1 : 0;
    const std::array<const char*, 2> sources = {"\0\0\0", key.data()};
    const auto four_at = [source = sources[is_wide]](std::size_t at) {
      std::uint32_t four = 0;
      std::memcpy(&four, source + at, sizeof four);
      return std::uint64_t{four};
    };
    const auto one_at = [key](std::size_t at) {
      return std::uint64_t{static_cast<std::uint8_t>(key[at])};
    };
    const std::size_t last = (size - 4) & -is_wide;
    const std::uint64_t narrow = one_at(0) | one_at(size / 2) << 8 | one_at(size - 1) << 16;
    return {four_at(0) | four_at(last / 2) << 32 | (narrow & (is_wide - 1)),
            four_at(last) | size << 32};
  }

  std::size_t size() const { return tail >> 32; }

  void append_to(ByteWriter& out) const {
    char* bytes = out.extend(size());
    if (size() >= 4) {
      const std::array<std::uint32_t, 3> fours = {static_cast<std::uint32_t>(head),
                                                  static_cast<std::uint32_t>(head >> 32),
                                                  static_cast<std::uint32_t>(tail)};
      for (std::size_t i = 0; i < 3; ++i) std::memcpy(bytes + (size() - 4) * i / 2, &fours[i], 4);
    } else {
      bytes[0] = static_cast<char>(head);
      bytes[size() / 2] = static_cast<char>(head >> 8);
      bytes[size() - 1] = static_cast<char>(head >> 16);
    }
  }
};

template <class T>
concept ShortNumber = PlainNumber<T> && sizeof(T) <= sizeof(std::uint64_t);

template <class V>
concept ShortValue = ShortNumber<V> || std::is_same_v<V, Nothing>;

/// Collects pairs as two columns, and hands them on a batch at a time. A value is its encoded
/// bytes, filled up to a word.
class ShortPairs {
 public:
  static constexpr std::size_t capacity = 256;

  ShortPairs() = default;
  ShortPairs(const ShortPairs&) = delete;
  ShortPairs& operator=(const ShortPairs&) = delete;
  virtual ~ShortPairs() = default;

  /// False if the pair is not short, and has to go as a Record.
  template <class K, class V, class Key, class Value>
  bool try_add(const Key& key, const Value& value) {
    if constexpr (ShortValue<V> && ShortNumber<K>) {
      const auto bits = ordered_bits<Order::ascending>(static_cast<K>(key));
      add<V>(ShortKey::of({reinterpret_cast<const char*>(&bits), sizeof bits}), value);
      return true;
    } else if constexpr (ShortValue<V> && std::is_same_v<K, std::string>) {
      const std::string_view text = key;
      if (!ShortKey::fits(text)) return false;
      add<V>(ShortKey::of(text), value);
      return true;
    } else {
      return false;
    }
  }

 protected:
  void hand_on() {
    const std::size_t count = std::exchange(count_, 0);
    take(std::span(keys_).first(count), std::span(values_).first(count));
  }

 private:
  virtual void take(std::span<const ShortKey> keys, std::span<const std::uint64_t> values) = 0;

  template <class V, class Value>
  void add(ShortKey key, const Value& value) {
    std::uint64_t word = 0;
    if constexpr (ShortNumber<V>) word = std::bit_cast<BitsOf<V>>(static_cast<V>(value));
    keys_[count_] = key;
    values_[count_] = word;
    if (++count_ == capacity) hand_on();
  }

  std::uint32_t count_ = 0;
  std::array<ShortKey, capacity> keys_{};
  std::array<std::uint64_t, capacity> values_{};
};

}  // namespace quern::detail

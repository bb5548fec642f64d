#pragma once

#include <vector>

#include <quern/detail/record.hpp>

#include "engine/shuffle/pages.hpp"

namespace quern::detail {

/// Numbers distinct keys from 0, in order of first appearance: the untyped half of a combiner.
/// It is an open-addressing table that holds short keys in its slots, so that looking one up costs
/// one cache miss, which is prefetched.
class KeyTable {
 public:
  static constexpr std::size_t max_batch = 256;

  KeyTable();

  /// For at most `max_batch` records.
  void number(Batch batch, std::span<std::uint32_t> numbers);

  std::size_t size() const { return key_starts_.size() - 1; }
  std::string_view key(std::size_t number) const {
    return keys_.view().substr(key_starts_[number], key_starts_[number + 1] - key_starts_[number]);
  }

  /// The most that it can take while it numbers one more batch, that batch's keys aside.
  std::size_t memory() const;

 private:
  /// A short key with its size, or a long key's hash. All zero is an empty slot.
  struct Slot {
    std::uint64_t head;
    std::uint32_t tail;
    std::uint32_t number;
  };

  static Slot slot_for(std::string_view key);
  std::size_t home_of(const Slot& slot) const;
  Slot* slots() const { return reinterpret_cast<Slot*>(memory_.data()); }
  bool must_grow() const;
  void grow();

  int bits_ = 10;
  Pages memory_;
  ByteWriter keys_;
  std::vector<std::size_t> key_starts_ = {0};
};

}  // namespace quern::detail

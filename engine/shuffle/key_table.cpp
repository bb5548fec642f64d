#include "engine/shuffle/key_table.hpp"

#include <array>

#include <quern/partitioner.hpp>

namespace quern::detail {
namespace {

constexpr std::size_t short_key_size = 11;
constexpr std::uint32_t long_key_tail = 0xffffffff;

struct KeyMask {
  std::uint64_t head;
  std::uint32_t tail;
};

/// For each size of a short key, the bits that belong to it.
constexpr auto key_masks = [] {
  std::array<KeyMask, short_key_size + 1> masks{};
  for (std::size_t size = 0; size <= short_key_size; ++size) {
    masks[size].head = size >= 8 ? ~std::uint64_t{0} : (std::uint64_t{1} << (8 * size)) - 1;
    masks[size].tail = size <= 8 ? 0 : (1U << (8 * (size - 8))) - 1;
  }
  return masks;
}();

}  // namespace

KeyTable::KeyTable() : memory_(sizeof(Slot) << bits_) {}

inline KeyTable::Slot KeyTable::slot_for(std::string_view key) {
  // The size counts from 1 so that no key looks like an empty slot; 0 wraps round to a long key.
  if (key.size() - 1 >= short_key_size) return {hash(key), long_key_tail, 0};
  Slot slot{};
  std::memcpy(&slot.head, key.data(), sizeof slot.head);
  std::memcpy(&slot.tail, key.data() + sizeof slot.head, sizeof slot.tail);
  slot.head &= key_masks[key.size()].head;
  slot.tail =
      (slot.tail & key_masks[key.size()].tail) | static_cast<std::uint32_t>(key.size() << 24);
  return slot;
}

inline std::size_t KeyTable::home_of(const Slot& slot) const {
  std::uint64_t mixed = (slot.head ^ (slot.tail * 0xc2b2ae3d27d4eb4f)) * 0x9e3779b97f4a7c15;
  mixed = (mixed ^ (mixed >> 32)) * 0xd6e8feb86659fd93;
  return mixed >> (64 - bits_);
}

void KeyTable::number(Batch batch, std::span<std::uint32_t> numbers) {
  if (must_grow()) grow();
  Slot* const table = slots();
  const std::size_t last = (std::size_t{1} << bits_) - 1;

  std::array<Slot, max_batch> wanted;  // NOLINT(*-member-init): filled as far as it is read
  for (std::size_t i = 0; i < batch.size(); ++i) {
    wanted[i] = slot_for(batch[i].key);
    wanted[i].number = static_cast<std::uint32_t>(home_of(wanted[i]));
    __builtin_prefetch(table + wanted[i].number);
  }

  for (std::size_t i = 0; i < batch.size(); ++i) {
    const Slot want = wanted[i];
    for (std::size_t at = want.number;; at = (at + 1) & last) {
      Slot& slot = table[at];
      if (((slot.head ^ want.head) | (slot.tail ^ want.tail)) == 0) [[likely]] {
        if (want.tail == long_key_tail && key(slot.number) != batch[i].key) continue;
      } else if (slot.tail == 0) {
        slot = {want.head, want.tail, static_cast<std::uint32_t>(size())};
        keys_.append(batch[i].key);
        key_starts_.push_back(keys_.size());
      } else {
        continue;
      }
      numbers[i] = slot.number;
      break;
    }
  }
}

bool KeyTable::must_grow() const { return 3 * (size() + max_batch) > (std::size_t{2} << bits_); }

void KeyTable::grow() {
  const Pages old = std::exchange(memory_, Pages(sizeof(Slot) << ++bits_));
  const std::size_t last = (std::size_t{1} << bits_) - 1;
  for (const Slot& slot : std::span(reinterpret_cast<Slot*>(old.data()), (last + 1) / 2)) {
    if (slot.tail == 0) continue;
    std::size_t at = home_of(slot);
    while (slots()[at].tail != 0) at = (at + 1) & last;
    slots()[at] = slot;
  }
}

std::size_t KeyTable::memory() const {
  return memory_.size() * (must_grow() ? 3 : 1) + keys_.size() +
         key_starts_.capacity() * sizeof(std::size_t);
}

}  // namespace quern::detail

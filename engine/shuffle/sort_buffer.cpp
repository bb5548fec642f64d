#include "engine/shuffle/sort_buffer.hpp"

#include <algorithm>
#include <array>
#include <numeric>

namespace quern::detail {
namespace {

using Entry = SortBuffer::Entry;

/// A stable most-significant-digit radix sort. It works on the seven key bytes that each entry
/// carries, and goes back to the records only for entries that tie on those.
class RadixSort {
 public:
  RadixSort(const char* records, Entry* spare, bool sorts_by_order)
      : records_(records), spare_(spare), sorts_by_order_(sorts_by_order) {}

  /// The bytes of a record that the entries' prefixes hold.
  struct Position {
    std::string_view Record::* field = &Record::key;
    std::size_t depth = 0;
  };

  void sort(std::span<Entry> entries, Position position) const {
    if (entries.size() <= few_entries) return sort_few(entries, position);
    std::uint64_t differing = 0;
    for (const Entry& entry : entries) differing |= entry.prefix ^ entries[0].prefix;
    if (differing == 0) return sort_tied(entries, position);

    const int top = static_cast<int>(std::bit_width(differing));
    const int bits = std::min({max_bits, static_cast<int>(std::bit_width(entries.size())), top});
    const std::size_t digits = std::size_t{1} << bits;
    const auto digit = [&](const Entry& entry) {
      return (entry.prefix >> (top - bits)) & (digits - 1);
    };
    std::array<std::uint32_t, 1 << max_bits> next;  // NOLINT(*-member-init): only `digits` are used
    std::fill_n(next.begin(), digits, 0);
    for (const Entry& entry : entries) ++next[digit(entry)];
    std::exclusive_scan(next.begin(), next.begin() + digits, next.begin(), 0U);
    for (const Entry& entry : entries) spare_[next[digit(entry)]++] = entry;
    std::copy_n(spare_, entries.size(), entries.begin());

    std::uint32_t start = 0;
    for (const std::uint32_t end : std::span(next).first(digits)) {
      if (end - start > 1) sort(entries.subspan(start, end - start), position);
      start = end;
    }
  }

 private:
  static constexpr std::size_t few_entries = 20;
  static constexpr int max_bits = 11;
  /// Past this many equal bytes, comparing whole records is faster and keeps the stack shallow.
  static constexpr std::size_t max_depth = 70;

  Record record_of(const Entry& entry) const {
    const char* at = records_ + entry.offset;
    return get_record(at);
  }

  void sort_few(std::span<Entry> entries, Position position) const {
    for (std::size_t i = 1; i < entries.size(); ++i) {
      const Entry entry = entries[i];
      std::size_t place = i;
      for (; place > 0 && entry.prefix < entries[place - 1].prefix; --place) {
        entries[place] = entries[place - 1];
      }
      entries[place] = entry;
    }
    for (std::size_t start = 0, end = 1; start < entries.size(); start = end++) {
      while (end < entries.size() && entries[end].prefix == entries[start].prefix) ++end;
      if (end - start > 1) sort_tied(entries.subspan(start, end - start), position);
    }
  }

  void sort_tied(std::span<Entry> entries, Position position) const {
    if (prefix_is_partial(entries[0].prefix)) {
      position.depth += prefix_bytes;
    } else if (sorts_by_order_ && position.field == &Record::key) {
      position = {&Record::order, 0};
    } else {
      return;
    }
    if (position.depth > max_depth) return sort_by_comparing(entries);
    for (Entry& entry : entries) {
      entry.prefix = sort_prefix((record_of(entry).*position.field).substr(position.depth));
    }
    sort(entries, position);
  }

  void sort_by_comparing(std::span<Entry> entries) const {
    std::ranges::sort(entries, [this](const Entry& left, const Entry& right) {
      const Record a = record_of(left);
      const Record b = record_of(right);
      return std::tie(a.key, a.order, left.offset) < std::tie(b.key, b.order, right.offset);
    });
  }

  const char* records_;
  Entry* spare_;
  bool sorts_by_order_;
};

// Entries address records with 32 bits, and a larger buffer would only miss the cache more.
constexpr std::size_t most_memory = std::size_t{256} << 20;
constexpr std::size_t least_memory = std::size_t{16} << 10;

std::size_t round_up(std::size_t size) { return (size + sizeof(Entry) - 1) & ~(sizeof(Entry) - 1); }

thread_local Pages spare_memory;

Pages reused_pages(std::size_t size) {
  if (spare_memory.size() == size) return std::move(spare_memory);
  SortBuffer::free_spare_memory();
  return Pages(size);
}

}  // namespace

SortBuffer::SortBuffer(std::size_t memory, std::size_t buckets, bool sorts_by_order,
                       OutputWriter& out)
    : buckets_(buckets),
      sorts_by_order_(sorts_by_order),
      out_(out),
      memory_(reused_pages(round_up(std::clamp(memory, least_memory, most_memory)))) {}

SortBuffer::~SortBuffer() { spare_memory = std::move(memory_); }

void SortBuffer::free_spare_memory() { spare_memory = {}; }

Entry* SortBuffer::entries_end() const {
  return reinterpret_cast<Entry*>(memory_.data() + memory_.size());
}

bool SortBuffer::has_room(std::size_t record_size) const {
  return used_ + record_size + read_ahead + 2 * sizeof(Entry) * (count_ + 1) <= memory_.size();
}

void SortBuffer::add(Batch batch, std::span<const std::uint32_t> buckets) {
  for (std::size_t i = 0; i < batch.size(); ++i) {
    const Record record{batch[i].key, batch[i].value,
                        sorts_by_order_ ? batch[i].order : std::string_view()};
    if (!has_room(max_encoded_size(record))) [[unlikely]] {
      write_run();
      if (!has_room(max_encoded_size(record))) {
        write_alone(record, buckets[i]);
        continue;
      }
    }
    *(entries_end() - ++count_) = {record.key.empty() ? 0 : sort_prefix(record.key),
                                   static_cast<std::uint32_t>(used_), buckets[i]};
    used_ = static_cast<std::size_t>(put_record(memory_.data() + used_, record) - memory_.data());
  }
}

void SortBuffer::write_alone(const Record& record, std::uint32_t bucket) {
  for (std::size_t next = 0; next < buckets_; ++next) {
    if (next == bucket) out_.add(record);
    out_.end_bucket();
  }
}

void SortBuffer::write_run() {
  if (count_ == 0) return;
  const std::span arrived(entries_end() - count_, count_);
  const std::span sorted(reinterpret_cast<Entry*>(memory_.data() + round_up(used_)), count_);

  std::vector<std::uint32_t> next(buckets_);
  for (const Entry& entry : arrived) ++next[entry.bucket];
  std::exclusive_scan(next.begin(), next.end(), next.begin(), 0U);
  for (std::size_t i = count_; i-- > 0;) sorted[next[arrived[i].bucket]++] = arrived[i];

  out_.expect(used_);
  const RadixSort radix(memory_.data(), arrived.data(), sorts_by_order_);
  constexpr std::size_t prefetch_distance = 8;
  std::size_t start = 0;
  for (const std::size_t end : next) {
    radix.sort(sorted.subspan(start, end - start), {});
    for (; start < end; ++start) {
      if (start + prefetch_distance < end) {
        const char* ahead = memory_.data() + sorted[start + prefetch_distance].offset;
        __builtin_prefetch(ahead);
        __builtin_prefetch(ahead + 64);
      }
      const char* record = memory_.data() + sorted[start].offset;
      const char* record_end = record;
      get_record(record_end);
      out_.add_encoded({record, record_end});
    }
    out_.end_bucket();
  }
  used_ = count_ = 0;
}

}  // namespace quern::detail

// Hadoop's partitions and order, expressed as bytes for the engine's shuffle.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "jobs/streaming/job_spec.hpp"

namespace quern::streaming {

using KeyValue = std::pair<std::string_view, std::string_view>;

/// A shuffled key begins with its partition's number, so that standard output gets the reducers'
/// results one after another. Under a comparator the rest is a sort key, and the true key travels
/// with the value.
class ShuffleCoder {
 public:
  explicit ShuffleCoder(const JobSpec& job);

  /// Valid until the next call.
  KeyValue encode(std::string_view key, std::string_view value);
  KeyValue decode(std::string_view shuffled_key, std::string_view shuffled_value) const;
  std::size_t partition(std::string_view shuffled_key) const;

 private:
  const JobSpec* job_;
  std::size_t partition_bytes_;
  std::string key_;
  std::string value_;
};

/// Map output that waits to be sorted for a combiner.
class SortBuffer {
 public:
  void add(KeyValue pair);

  bool empty() const { return entries_.empty(); }
  /// The memory in use, with room for the vectors' growth.
  std::size_t memory() const { return 2 * (bytes_.size() + (entries_.size() * sizeof(Entry))); }

  /// Calls `visit(key, value)` in key order, equal keys as they came, and empties the buffer.
  template <class Visit>
  void drain(const Visit& visit) {
    sort();
    for (const Entry& entry : entries_) {
      visit(key_of(entry),
            std::string_view(bytes_).substr(entry.offset + entry.key_size, entry.value_size));
    }
    entries_.clear();
    bytes_.clear();
  }

 private:
  struct Entry {
    /// The key's first bytes, which settle most comparisons without a look at the rest.
    std::uint64_t prefix;
    std::size_t offset;
    std::uint32_t key_size;
    std::uint32_t value_size;
  };

  std::string_view key_of(const Entry& entry) const {
    return {bytes_.data() + entry.offset, entry.key_size};
  }
  void sort();

  std::string bytes_;
  std::vector<Entry> entries_;
};

}  // namespace quern::streaming

#include "jobs/streaming/shuffle_keys.hpp"

#include <algorithm>
#include <bit>

namespace quern::streaming {

ShuffleCoder::ShuffleCoder(const JobSpec& job)
    : job_(&job),
      partition_bytes_((static_cast<std::size_t>(std::bit_width(job.reducers - 1)) + 7) / 8) {}

KeyValue ShuffleCoder::encode(std::string_view key, std::string_view value) {
  if (partition_bytes_ == 0 && !job_->sort_fields) return {key, value};
  key_.clear();
  const std::uint32_t hash =
      job_->partition_fields ? job_->partition_fields->hash(key) : hash_key(key);
  const std::uint32_t partition = hash % static_cast<std::uint32_t>(job_->reducers);
  for (std::size_t byte = partition_bytes_; byte-- > 0;)
    key_ += static_cast<char>(partition >> (8 * byte));
  if (!job_->sort_fields) return {key_.append(key), value};
  job_->sort_fields->append_sort_key(key, key_);
  // A line feed is the one byte that neither can hold.
  return {key_, value_.assign(key).append(1, '\n').append(value)};
}

KeyValue ShuffleCoder::decode(std::string_view shuffled_key,
                              std::string_view shuffled_value) const {
  if (!job_->sort_fields) return {shuffled_key.substr(partition_bytes_), shuffled_value};
  const std::size_t end = shuffled_value.find('\n');
  return {shuffled_value.substr(0, end), shuffled_value.substr(end + 1)};
}

std::size_t ShuffleCoder::partition(std::string_view shuffled_key) const {
  std::size_t partition = 0;
  for (const char byte : shuffled_key.substr(0, partition_bytes_))
    partition = (partition << 8) | static_cast<unsigned char>(byte);
  return partition;
}

void SortBuffer::add(KeyValue pair) {
  const auto [key, value] = pair;
  std::uint64_t prefix = 0;
  for (std::size_t at = 0; at < std::min<std::size_t>(key.size(), 8); ++at) {
    prefix |= std::uint64_t{static_cast<unsigned char>(key[at])} << (56 - (8 * at));
  }
  entries_.push_back({prefix, bytes_.size(), static_cast<std::uint32_t>(key.size()),
                      static_cast<std::uint32_t>(value.size())});
  bytes_.append(key).append(value);
}

void SortBuffer::sort() {
  std::ranges::stable_sort(entries_, [this](const Entry& a, const Entry& b) {
    if (a.prefix != b.prefix) return a.prefix < b.prefix;
    if (a.key_size <= 8 && b.key_size <= 8) return a.key_size < b.key_size;
    return key_of(a) < key_of(b);
  });
}

}  // namespace quern::streaming

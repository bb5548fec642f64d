#include "engine/shuffle/shuffle_writer.hpp"

#include <algorithm>
#include <array>

#include <quern/partitioner.hpp>

namespace quern::detail {
namespace {

constexpr std::size_t least_combiner_memory = std::size_t{128} << 10;
constexpr std::size_t most_combiner_memory = std::size_t{1} << 30;

bool combines(const ShuffleSpec& spec) { return spec.make_combiner && !spec.orders_values; }

}  // namespace

ShuffleWriter::ShuffleWriter(const ShuffleSpec& spec, std::size_t memory, OutputWriter& out)
    : spec_(spec),
      sorted_(combines(spec) ? memory / 3 : memory, spec.partitioning.partitions,
              spec.orders_values, out) {
  if (!combines(spec)) return;
  combiner_memory_ = std::clamp(memory - memory / 3, least_combiner_memory, most_combiner_memory);
  keys_ = std::make_unique<KeyTable>();
  combiner_ = spec.make_combiner();
}

void ShuffleWriter::add(Batch batch) {
  while (combiner_ && !batch.empty()) {
    const std::size_t count = std::min(batch.size(), KeyTable::max_batch);
    combine(batch.first(count));
    batch = batch.subspan(count);
  }
  partition(batch);
}

void ShuffleWriter::combine(Batch batch) {
  std::array<std::uint32_t, KeyTable::max_batch>
      numbers;  // NOLINT(*-member-init): an out-parameter
  keys_->number(batch, numbers);
  combiner_->absorb(batch, numbers);
  records_combined_ += batch.size();
  if (keys_->memory() + combiner_->memory() <= combiner_memory_) return;

  // Where a full table has merged hardly anything, the rest goes past it.
  const bool pays = 10 * keys_->size() < 9 * std::exchange(records_combined_, 0);
  drain_combiner();
  if (pays) {
    keys_ = std::make_unique<KeyTable>();
    combiner_ = spec_.make_combiner();
  }
}

void ShuffleWriter::drain_combiner() {
  CallbackSink sink(false, [this](Batch batch) { partition(batch); });
  RecordWriter out(sink);
  std::array<std::string_view, KeyTable::max_batch> keys;
  for (std::size_t first = 0; first < keys_->size(); first += keys.size()) {
    const std::size_t count = std::min(keys.size(), keys_->size() - first);
    for (std::size_t i = 0; i < count; ++i) keys[i] = keys_->key(first + i);
    combiner_->write(std::span(keys).first(count), first, out);
  }
  out.flush();
  combiner_.reset();
  keys_.reset();
}

void ShuffleWriter::partition(Batch batch) {
  const Partitioning& partitioning = spec_.partitioning;
  buckets_.resize(batch.size());
  if (partitioning.function) {
    (*partitioning.function)(batch, partitioning.partitions, buckets_);
  } else {
    for (std::size_t i = 0; i < batch.size(); ++i) {
      // Scales the hash's upper half to the range, which needs no division.
      buckets_[i] =
          static_cast<std::uint32_t>(((hash(batch[i].key) >> 32) * partitioning.partitions) >> 32);
    }
  }
  sorted_.add(batch, buckets_);
  records_written_ += batch.size();
}

std::uint64_t ShuffleWriter::finish() {
  if (combiner_) drain_combiner();
  sorted_.write_run();
  return records_written_;
}

}  // namespace quern::detail

#include "engine/shuffle/segment_reader.hpp"

#include <algorithm>
#include <array>

#include "engine/worker/running_task.hpp"

namespace quern::detail {

SegmentReader::SegmentReader(Segment segment, Fetcher& fetcher, std::uint64_t request_size)
    : segment_(std::move(segment)),
      fetcher_(fetcher),
      request_size_(std::clamp<std::uint64_t>(request_size, 1, std::uint64_t{1} << 20)),
      offset_(segment_.extent.offset),
      limit_(offset_ + segment_.extent.size) {
  if (!segment_.local) request_next();
}

std::uint64_t SegmentReader::memory_for(const Segment& segment) {
  if (segment.local) return segment.local->in_memory() ? 0 : segment.extent.largest_block;
  return std::min(segment.extent.size, 2 * segment.extent.largest_block);
}

void SegmentReader::request_next() {
  const std::uint64_t next = offset_ + unread_.size();
  if (next < limit_) pending_ = fetcher_.request_blocks(segment_, next, request_size_);
}

std::string_view SegmentReader::read_block() {
  if (segment_.local) {
    buffer_.clear();
    unread_ = segment_.local->read_block(offset_, limit_, buffer_);
  } else if (unread_.empty()) {
    received_ = fetcher_.await_blocks(pending_);
    unread_ = received_;
    request_next();
  }
  return take_block(unread_, offset_);
}

bool SegmentReader::next_block() {
  if (offset_ == limit_) {
    buffer_.release();
    std::string().swap(received_);
    return false;
  }
  stop_if_cancelled();
  try {
    const std::string_view payload = read_block();
    offset_ += payload.size() + block_overhead;
    at_ = payload.data();
    block_end_ = at_ + payload.size();
    return true;
  } catch (const std::runtime_error&) {
    if (segment_.origin.worker == no_worker) throw;
    throw LostInputs{{segment_.origin.attempt}};
  }
}

namespace {

class Concatenation final : public BatchSource {
 public:
  Concatenation(std::vector<Segment> segments, Fetcher& fetcher, std::size_t memory)
      : segments_(std::move(segments)), fetcher_(fetcher), request_size_(memory / 8) {
    upcoming_ = open_next();
  }

  Batch next_batch() override {
    while (!current_ || !(current_->block_has_more() || current_->next_block())) {
      if (!upcoming_) return {};
      current_ = std::move(upcoming_);
      upcoming_ = open_next();
    }
    std::size_t count = 0;
    while (count < batch_.size() && current_->block_has_more()) {
      batch_[count++] = current_->next_record();
    }
    return {batch_.data(), count};
  }

 private:
  std::unique_ptr<SegmentReader> open_next() {
    if (opened_ == segments_.size()) return nullptr;
    return std::make_unique<SegmentReader>(std::move(segments_[opened_++]), fetcher_,
                                           request_size_);
  }

  std::vector<Segment> segments_;
  Fetcher& fetcher_;
  std::uint64_t request_size_;
  std::size_t opened_ = 0;
  std::unique_ptr<SegmentReader> current_;
  /// Opened early, so that its first blocks are on their way.
  std::unique_ptr<SegmentReader> upcoming_;
  std::array<Record, 256> batch_;
};

}  // namespace

std::unique_ptr<BatchSource> concatenate(std::vector<Segment> segments, Fetcher& fetcher,
                                         std::size_t memory) {
  return std::make_unique<Concatenation>(std::move(segments), fetcher, memory);
}

}  // namespace quern::detail

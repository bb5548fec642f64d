#pragma once

// The engine's view of data: batches of encoded records. Virtual calls happen once a batch.

#include <memory>
#include <span>
#include <string>

#include <quern/detail/bytes.hpp>

namespace quern::detail {

/// A pair is a key and a value; any other element is a value with an empty key. A key that is not
/// empty is followed by `read_ahead` readable bytes.
struct Record {
  std::string_view key;
  std::string_view value;
  /// The place of the input record, or the key of the last shuffle, that this record derives from.
  /// Partitions are merged by it. On the way into a shuffle it orders the values of a key instead.
  std::string_view order;
};

using Batch = std::span<const Record>;

class ShortPairs;

/// Takes the batches of one partition. They are valid only during the call.
class Sink {
 public:
  explicit Sink(bool wants_order) : wants_order_(wants_order) {}
  Sink(const Sink&) = delete;
  Sink& operator=(const Sink&) = delete;
  virtual ~Sink() = default;

  virtual void push(Batch batch) = 0;

  /// Where pairs that are short may go in place of push(), in any order; or null.
  virtual ShortPairs* short_pairs() { return nullptr; }

  /// If not, producers may leave Record::order empty.
  bool wants_order() const { return wants_order_; }

 private:
  bool wants_order_;
};

template <class Consume>
class CallbackSink final : public Sink {
 public:
  CallbackSink(bool wants_order, Consume consume)
      : Sink(wants_order), consume_(std::move(consume)) {}

  void push(Batch batch) override { consume_(batch); }

 private:
  Consume consume_;
};

/// Thrown by a sink that has seen enough. Not a std::exception, so that jobs don't catch it.
struct EnoughRecords {};

/// Hands out batches on demand. Each is valid until the next call; an empty one is the end.
class BatchSource {
 public:
  BatchSource() = default;
  BatchSource(const BatchSource&) = delete;
  BatchSource& operator=(const BatchSource&) = delete;
  virtual ~BatchSource() = default;

  virtual Batch next_batch() = 0;
};

/// Gathers records into batches for a sink. Write a key to bytes(), end_key(), then a value,
/// end_record(); and flush() after the last.
class RecordWriter {
 public:
  explicit RecordWriter(Sink& sink);

  ByteWriter& bytes() { return bytes_; }
  ShortPairs* short_pairs() const { return short_pairs_; }

  void end_key() { buffers_->ends[count_].key = bytes_.size(); }

  void end_record() {
    Ends& ends = buffers_->ends[count_];
    ends.value = bytes_.size();
    if (wants_order_) bytes_.append(order_);
    ends.order = bytes_.size();
    if (++count_ == batch_records || bytes_.size() >= batch_bytes) flush();
  }

  void write(std::string_view key, std::string_view value) {
    bytes_.append(key);
    end_key();
    bytes_.append(value);
    end_record();
  }

  bool wants_order() const { return wants_order_; }
  /// The order of the records that follow. It is not copied until hold_order().
  void set_order(std::string_view order) { order_ = order; }
  void hold_order();

  void flush();

 private:
  // A batch and its bytes stay in the first-level cache.
  static constexpr std::size_t batch_records = 256;
  static constexpr std::size_t batch_bytes = std::size_t{32} << 10;

  struct Ends {
    std::size_t key, value, order;
  };
  struct Buffers {
    Ends ends[batch_records];
    Record records[batch_records];
  };

  Sink& sink_;
  ShortPairs* short_pairs_;
  bool wants_order_;
  ByteWriter bytes_;
  std::unique_ptr<Buffers> buffers_;
  std::uint32_t count_ = 0;
  std::string_view order_;
  std::string held_order_;
};

/// Steps through a BatchSource one record at a time.
class RecordCursor {
 public:
  explicit RecordCursor(BatchSource& source) : source_(source) {}

  /// Null at the end. Valid until a peek() that follows advance().
  const Record* peek() {
    if (rest_.empty() && !ended_) {
      rest_ = source_.next_batch();
      ended_ = rest_.empty();
    }
    return ended_ ? nullptr : rest_.data();
  }

  void advance() { rest_ = rest_.subspan(1); }

 private:
  BatchSource& source_;
  Batch rest_;
  bool ended_ = false;
};

}  // namespace quern::detail

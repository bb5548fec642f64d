#pragma once

// The typed loops on either side of a shuffle.

#include <quern/streams.hpp>

namespace quern::detail {

/// Folds the values of each key with `Combine` before they are shuffled.
template <class V, class Combine>
class FoldingCombiner final : public Combiner {
 public:
  explicit FoldingCombiner(const Combine& combine) : combine_(combine) {}

  void absorb(Batch batch, std::span<const std::uint32_t> key_numbers) override {
    V value{};
    fold(key_numbers, [&](std::size_t i) -> const V& {
      ByteReader in(batch[i].value);
      decode<Order::none>(in, value);
      // What a total holds on the heap can't be seen, but it is made of what went in.
      if constexpr (!std::is_trivially_destructible_v<V>) heap_ += 2 * batch[i].value.size() + 16;
      return value;
    });
  }

  void absorb([[maybe_unused]] std::span<const std::uint64_t> values,
              [[maybe_unused]] std::span<const std::uint32_t> key_numbers) override {
    if constexpr (ShortNumber<V>) {
      fold(key_numbers,
           [&](std::size_t i) { return std::bit_cast<V>(static_cast<BitsOf<V>>(values[i])); });
    } else if constexpr (ShortValue<V>) {
      fold(key_numbers, [](std::size_t) { return V{}; });
    }
  }

  std::size_t short_value_size() const override { return ShortNumber<V> ? sizeof(V) : 0; }

  void write(std::span<const std::string_view> keys, std::size_t first,
             RecordWriter& out) const override {
    for (std::size_t i = 0; i < keys.size(); ++i) {
      out.bytes().append(keys[i]);
      out.end_key();
      encode<V, Order::none>(out.bytes(), totals_[first + i].value);
      out.end_record();
    }
  }

  std::size_t memory() const override { return totals_.capacity() * sizeof(Total) + heap_; }

 private:
  struct Total {  // Keeps std::vector from packing bools.
    V value;
  };

  template <class ValueAt>
  void fold(std::span<const std::uint32_t> key_numbers, const ValueAt& value_at) {
    const std::size_t known = totals_.size();
    for (const std::uint32_t number : key_numbers) {
      __builtin_prefetch(totals_.data() + (number < known ? number : 0));
    }
    for (std::size_t i = 0; i < key_numbers.size(); ++i) {
      const V& value = value_at(i);
      if (key_numbers[i] < totals_.size()) [[likely]] {
        V& total = totals_[key_numbers[i]].value;
        total = static_cast<V>(combine_(std::move(total), value));
      } else {
        totals_.push_back({value});
      }
    }
  }

  const Combine& combine_;
  std::vector<Total> totals_;
  std::size_t heap_ = 0;
};

template <class V, class Combine>
MakeCombiner folding_combiner(Combine combine) {
  return [combine = std::move(combine)] {
    return std::make_unique<FoldingCombiner<V, Combine>>(combine);
  };
}

/// Adds the key to the message of the exception that is ending the task.
void blame_key(std::string_view printed_key);

template <class K>
std::string print_key(const K& key) {
  if constexpr (std::is_convertible_v<K, std::string_view>) {
    return std::string(key);
  } else if constexpr (std::is_arithmetic_v<K>) {
    return std::to_string(key);
  } else if constexpr (is_a<K, Descending>) {
    return detail::print_key(key.value);
  } else if constexpr (TupleLike<K>) {
    std::string printed;
    std::apply([&](const auto&... part) { ((printed += ", " + detail::print_key(part)), ...); },
               key);
    return printed.erase(0, 2);
  } else if constexpr (HasFields<K>) {
    return detail::print_key(detail::fields_of(key));
  } else {
    return "...";
  }
}

/// Walks one or two inputs, both in key order, through the keys that occur in either.
template <class K, class V, class W = Nothing>
class KeyGroups {
 public:
  KeyGroups(std::span<BatchSource* const> inputs, Sink& output)
      : paired_(inputs.size() > 1),
        left_(*inputs.front()),
        right_(*inputs.back()),
        values_(left_, key_),
        others_(right_, key_),
        out_(output) {}

  /// Calls `visit()` for each key.
  template <class Visit>
  void for_each(const Visit& visit) {
    while (find_next_key()) {
      out_.set_order(key_);
      try {
        visit();
      } catch (const std::exception&) {
        blame_key(detail::print_key(key()));
        throw;
      }
      values_.skip_all();
      if (paired_) others_.skip_all();
    }
    out_.flush();
  }

  View<K> key() { return key_decoder_(key_); }
  Values<V>& values() { return values_; }
  Values<W>& others() { return others_; }
  RecordWriter& out() { return out_; }

  /// Emits a pair under the current key, which need not be decoded for that.
  template <class U, class Like>
  void emit_value(const Like& value) {
    out_.bytes().append(key_);
    out_.end_key();
    encode<U, Order::none>(out_.bytes(), value);
    out_.end_record();
  }

 private:
  bool find_next_key() {
    const Record* next = left_.peek();
    if (const Record* other = paired_ ? right_.peek() : nullptr) {
      if (next == nullptr || other->key < next->key) next = other;
    }
    if (next != nullptr) key_ = next->key;
    return next != nullptr;
  }

  bool paired_;
  RecordCursor left_;
  RecordCursor right_;
  std::string key_;
  Decoder<K, Order::ascending> key_decoder_;
  Values<V> values_;
  Values<W> others_;
  RecordWriter out_;
};

/// A step that runs `function(KeyGroups<K, V, W>&)` on each partition.
template <class K, class V, class W = Nothing, class Function>
GroupStep group_step(Function function) {
  return [function = std::move(function)](std::span<BatchSource* const> inputs, Sink& output) {
    KeyGroups<K, V, W> groups(inputs, output);
    function(groups);
  };
}

}  // namespace quern::detail

#pragma once

// Part of <quern/dataset.hpp>.

namespace quern {
namespace detail {

/// A step that runs `function(Elements<T>&, Emitter<U>&)` on each partition.
template <class T, class U, class Function>
Dataset<U> narrow_step(const Plan& input, const char* name, Keys keys, Function function) {
  return Dataset<U>(input.narrow(
      name, keys,
      [function = std::move(function)](const Feed& feed, std::size_t partition, Sink& output) {
        RecordWriter out(output);
        Elements<T> elements(feed, partition, &out);
        Emitter<U> emit(out);
        function(elements, emit);
        out.flush();
      }));
}

/// A step that runs `function(record, ElementDecoder<T>&, RecordWriter&)` on each record.
template <class T, class Function>
Plan record_step(const Plan& input, const char* name, Keys keys, Function function) {
  return input.narrow(
      name, keys, [function = std::move(function)](const Feed& feed, std::size_t, Sink& output) {
        RecordWriter out(output);
        ElementDecoder<T> decoder;
        CallbackSink sink(output.wants_order(), [&](Batch batch) {
          for (const Record& record : batch) {
            out.set_order(record.order);
            function(record, decoder, out);
          }
        });
        feed(sink);
        out.flush();
      });
}

}  // namespace detail

template <class T>
template <class Function>
auto Dataset<T>::map(Function function) const {
  using U = detail::ResultOn<Function, T>;
  return Dataset<U>(detail::record_step<T>(
      plan_, "map", detail::Keys::change,
      [function = std::move(function)](const detail::Record& record, auto& decoder, auto& out) {
        // Emitted within the call, because the result may be a view of the arguments.
        const auto map_and_emit = [&](const auto&... element)
          requires std::is_invocable_v<const Function&, decltype(element)...>
        { Emitter<U>{out}(function(element...)); };
        decoder.call(map_and_emit, record);
      }));
}

template <class T>
template <class U, class Function>
Dataset<U> Dataset<T>::flat_map(Function function) const {
  return Dataset<U>(detail::record_step<T>(
      plan_, "flat map", detail::Keys::change,
      [function = std::move(function)](const detail::Record& record, auto& decoder, auto& out) {
        Emitter<U> emit(out);
        decoder.call(function, record, emit);
      }));
}

template <class T>
template <class Function>
auto Dataset<T>::map_values(Function function) const {
  static_assert(detail::Pair<T>, "Quern: map_values() needs a dataset of pairs");
  using W = detail::Owned<std::invoke_result_t<const Function&, detail::View<Value>>>;
  // Seen as a one-part tuple, the value is decoded whole even if it is a pair, and the key is not.
  using Whole = std::conditional_t<detail::Pair<Value>, std::tuple<Value>, Value>;
  return Dataset<std::pair<Key, W>>(detail::record_step<Whole>(
      plan_, "map values", detail::Keys::stay,
      [function = std::move(function)](const detail::Record& record, auto& decoder, auto& out) {
        const auto map_and_emit = [&](const auto& whole) {
          out.bytes().append(record.key);
          out.end_key();
          if constexpr (detail::Pair<Value>) {
            detail::encode<W, detail::Order::none>(out.bytes(), function(std::get<0>(whole)));
          } else {
            detail::encode<W, detail::Order::none>(out.bytes(), function(whole));
          }
          out.end_record();
        };
        decoder.call(map_and_emit, record);
      }));
}

template <class T>
template <class U, class Function>
Dataset<U> Dataset<T>::map_partition(Function function) const {
  return detail::narrow_step<T, U>(plan_, "map partition", detail::Keys::change,
                                   std::move(function));
}

template <class T>
template <class Predicate>
Dataset<T> Dataset<T>::filter(Predicate keep) const {
  return Dataset(detail::record_step<T>(
      plan_, "filter", detail::Keys::stay,
      [keep = std::move(keep)](const detail::Record& record, auto& decoder, auto& out) {
        if (decoder.call(keep, record)) out.write(record.key, record.value);
      }));
}

}  // namespace quern

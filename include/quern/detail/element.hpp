#pragma once

// The bridge between an element of a dataset and a Record.

#include <quern/detail/codec.hpp>
#include <quern/detail/record.hpp>

namespace quern::detail {

template <class T>
class ElementDecoder {
 public:
  template <class Function, class... Extra>
  decltype(auto) call(Function& function, const Record& record, Extra&... extra) {
    return function(value_(record.value), extra...);
  }

  static T copy(const Record& record) { return from_bytes<T>(record.value); }

 private:
  Decoder<T> value_;
};

/// A function over pairs may take the key and the value as two arguments, or as one pair.
template <class K, class V>
class ElementDecoder<std::pair<K, V>> {
 public:
  template <class Function, class... Extra>
  auto call(Function& function, const Record& record, Extra&... extra) {
    if constexpr (std::is_invocable_v<Function&, View<K>, View<V>, Extra&...>) {
      return function(key_(record.key), value_(record.value), extra...);
    } else {
      return function(std::pair<View<K>, View<V>>(key_(record.key), value_(record.value)),
                      extra...);
    }
  }

  static std::pair<K, V> copy(const Record& record) {
    return {from_bytes<K, Order::ascending>(record.key), from_bytes<V>(record.value)};
  }

 private:
  Decoder<K, Order::ascending> key_;
  Decoder<V> value_;
};

/// The element type that `Function` makes of a T.
template <class Function, class T>
using ResultOn = Owned<decltype(std::declval<ElementDecoder<T>&>().call(
    std::declval<const Function&>(), std::declval<const Record&>()))>;

}  // namespace quern::detail

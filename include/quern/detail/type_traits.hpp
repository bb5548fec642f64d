#pragma once

#include <array>
#include <optional>
#include <string>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

#include <quern/types.hpp>

namespace quern::detail {

template <class T, template <class...> class Template>
inline constexpr bool is_a = false;
template <template <class...> class Template, class... Arguments>
inline constexpr bool is_a<Template<Arguments...>, Template> = true;

template <class T>
concept Pair = is_a<T, std::pair>;

/// A pair, tuple or array.
template <class T>
concept TupleLike = requires { std::tuple_size<T>::value; };

template <class T>
concept HasFields = requires(T value) { value.fields(); };

template <class T>
auto fields_of(const T& value) {
  // fields() serves reading and writing alike, so users write it once, without const.
  return const_cast<T&>(value).fields();
}

/// Calls `visit(std::integral_constant<std::size_t, I>)` for each I below `Count`.
template <std::size_t Count, class Visit>
void for_each_index(const Visit& visit) {
  [&]<std::size_t... I>(std::index_sequence<I...>) {
    (visit(std::integral_constant<std::size_t, I>{}), ...);
  }(std::make_index_sequence<Count>{});
}

template <class T>
struct Owning {
  using Type = std::conditional_t<std::is_convertible_v<T, std::string_view>, std::string, T>;
};

/// The element type for what a lambda returns: views and references become what they refer to.
template <class T>
using Owned = typename Owning<std::decay_t<T>>::Type;

template <class First, class Second>
struct Owning<std::pair<First, Second>> {
  using Type = std::pair<Owned<First>, Owned<Second>>;
};
template <class... Parts>
struct Owning<std::tuple<Parts...>> {
  using Type = std::tuple<Owned<Parts>...>;
};
template <class T>
struct Owning<Descending<T>> {
  using Type = Descending<Owned<T>>;
};

/// How a T is handed to a lambda.
template <class T>
using View = std::conditional_t<std::is_same_v<T, std::string>, Text, const T&>;

template <class T>
struct PairParts {
  using Key = Nothing;
  using Value = Nothing;
};
template <class First, class Second>
struct PairParts<std::pair<First, Second>> {
  using Key = First;
  using Value = Second;
};

}  // namespace quern::detail

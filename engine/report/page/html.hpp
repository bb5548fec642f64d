// Markup that text cannot get into unescaped.
#pragma once

#include <string>
#include <string_view>
#include <type_traits>

#include <fmt/core.h>

namespace quern::detail {

struct Html {
  std::string source;

  Html& operator+=(const Html& more) {
    source += more.source;
    return *this;
  }
};

/// Valid UTF-8 that reads as `text` in an element or a quoted attribute. Control characters show as
/// their pictures, such as ␛.
std::string escape_html(std::string_view text);

template <class T>
auto as_markup(const T& value) {
  if constexpr (std::is_same_v<T, Html>) {
    return std::string_view(value.source);
  } else if constexpr (std::is_arithmetic_v<T>) {
    return value;
  } else {
    return escape_html(value);
  }
}

/// As fmt::format, but every argument that is not Html or a number is escaped. `pattern` must be a
/// literal.
template <class... Arguments>
Html html(const char* pattern, const Arguments&... arguments) {
  return {fmt::format(fmt::runtime(pattern), as_markup(arguments)...)};
}

}  // namespace quern::detail

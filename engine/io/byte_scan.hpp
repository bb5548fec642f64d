#pragma once

#include <cstddef>
#include <string_view>

namespace quern::detail {

/// std::count at the speed of memory, for line numbers.
std::size_t count_byte(std::string_view bytes, char wanted);

}  // namespace quern::detail

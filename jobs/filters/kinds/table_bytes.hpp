#pragma once

#include <cstdint>

#include "jobs/numeric/aligned_vector.hpp"

namespace quern::filters {

using TableBytes = numeric::AlignedVector<std::uint8_t>;

}  // namespace quern::filters

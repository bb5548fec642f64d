// A ≈ C × U × R, where C is some of the matrix's own columns and R some of its rows.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "jobs/matrix/flow/loading.hpp"

namespace quern::matrix {

struct Cur {
  std::vector<std::uint64_t> columns;  // rising
  std::vector<std::uint64_t> rows;
  Dense r_transposed;
  Dense u;  // C⁺ × A × R⁺, the best there is for this C and R
  double relative_error = 0;
};

// Draws columns and rows, `draws` times each, with chances in proportion to their squared norms.
Cur find_cur(Context& job, const CachedMatrix& matrix, std::size_t draws);

// C and R are sparse files if the matrix is sparse.
void write_cur(Context& job, const CachedMatrix& matrix, const Cur& cur);

}  // namespace quern::matrix

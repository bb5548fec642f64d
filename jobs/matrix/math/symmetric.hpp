// The algebra of small Gram matrices: symmetric, with no eigenvalue below zero but by rounding.
#pragma once

#include <tuple>

#include "jobs/matrix/math/dense.hpp"

namespace quern::matrix {

struct Eigenpairs {
  Numbers values;  // falling
  Dense vectors;   // a column for each

  auto fields() { return std::tie(values, vectors); }
};

// Each value is right to within rounding of the largest.
Eigenpairs eigenpairs_of(const Dense& gram);

// For a matrix that is nearly diagonal. Jacobi's method gets even a tiny value right to within
// rounding of itself. Values up to `noise` are not told apart.
Eigenpairs precise_eigenpairs_of(Dense gram, double noise);

// Given AᵀA, the upper triangular M for which A × M is what Gram-Schmidt makes of A's columns.
// They must be independent.
Dense gram_schmidt_mix(const Dense& gram);

// Given AᵀA, an M for which A × M is an orthonormal basis of A's columns, which may be dependent.
// The pseudo-inverse of A is M × (A × M)ᵀ.
Dense whitening_mix(const Dense& gram);

}  // namespace quern::matrix

// Matrices whose decompositions are known, and plain arithmetic to check results with.
#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>
#include <vector>

#include "jobs/matrix/math/dense.hpp"

namespace quern::matrix {

inline Dense plain_product(View a, View b) {
  Dense c(a.rows, b.columns);
  for (std::size_t i = 0; i < a.rows; ++i) {
    for (std::size_t p = 0; p < a.columns; ++p) {
      for (std::size_t j = 0; j < b.columns; ++j) c(i, j) += a(i, p) * b(p, j);
    }
  }
  return c;
}

// The Frobenius norm of the difference; infinite if the shapes differ.
inline double distance(View a, View b) {
  if (a.rows != b.rows || a.columns != b.columns) return HUGE_VAL;
  double squares = 0;
  for (std::size_t i = 0; i < a.rows; ++i) {
    for (std::size_t j = 0; j < a.columns; ++j) squares += std::pow(a(i, j) - b(i, j), 2);
  }
  return std::sqrt(squares);
}

inline double relative_distance(const Dense& a, const Dense& b) {
  return distance(a.view(), b.view()) / distance(a.view(), Dense(a.rows, a.columns).view());
}

inline double distance_from_orthonormal(View columns) {
  Dense identity(columns.columns, columns.columns);
  for (std::size_t i = 0; i < identity.rows; ++i) identity(i, i) = 1;
  return distance(plain_product(columns.transposed(), columns).view(), identity.view());
}

// The cosine transform's basis without its constant: orthonormal columns whose means are zero.
inline Dense waves(std::size_t rows, std::size_t count) {
  Dense basis(rows, count);
  const auto size = static_cast<double>(rows);
  for (std::size_t i = 0; i < rows; ++i) {
    for (std::size_t j = 0; j < count; ++j) {
      const double angle = std::numbers::pi * static_cast<double>((2 * i + 1) * (j + 1)) / 2 / size;
      basis(i, j) = std::sqrt(2 / size) * std::cos(angle);
    }
  }
  return basis;
}

// Its singular values are these, with or without centring, and its singular vectors are waves().
inline Dense planted(std::size_t rows, std::size_t columns, const Numbers& values) {
  Dense left = waves(rows, values.size());
  scale_columns(left.target(), values);
  return plain_product(left.view(), waves(columns, values.size()).transposed());
}

inline Numbers falling(std::size_t count, double ratio) {
  Numbers values = {100};
  while (values.size() < count) values.push_back(values.back() * ratio);
  return values;
}

// A share `fill` of the entries are whole numbers from 1 to 9.
inline Dense scattered(std::size_t rows, std::size_t columns, double fill, unsigned seed = 1) {
  std::mt19937 random(seed);
  Dense a(rows, columns);
  for (double& value : a.values) {
    if (static_cast<double>(random() % 1000) < 1000 * fill)
      value = 1 + static_cast<int>(random() % 9);
  }
  return a;
}

}  // namespace quern::matrix

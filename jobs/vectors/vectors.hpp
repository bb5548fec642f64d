// Reads the rows of a matrix from .npy, .fvecs, Matrix Market or a table of numbers.
#pragma once

#include <cstdint>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include <quern/context.hpp>
#include <quern/input.hpp>

namespace quern::vectors {

// Every value is finite.
struct Row {
  std::vector<std::uint64_t> columns;  // in a sparse matrix: where the values belong, rising
  std::vector<double> values;

  auto fields() { return std::tie(columns, values); }
};

struct Matrix {
  // Each row under its number from 0, in order. Several files are one above the other.
  Dataset<std::pair<std::uint64_t, Row>> rows;
  std::uint64_t row_count = 0;
  std::uint64_t column_count = 0;
  bool sparse = false;
  std::string format;  // for the summary, such as "NumPy"
};

// Whether `--input-format` or the first file's name or beginning says that these are vectors. A
// table of numbers doesn't, since it may as well be sets or documents.
bool has_vector_format(const Input& input);

// Call it in the driver. Rows of unequal length, values that aren't finite numbers and files that
// are cut short are thrown as InputError, here or when the rows are read.
Matrix read_matrix(Context& job, const Input& input);

}  // namespace quern::vectors

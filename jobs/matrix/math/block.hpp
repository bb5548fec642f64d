// The form in which rows are cached: some hundred kilobytes of neighbours together.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <tuple>
#include <vector>

#include "jobs/matrix/math/numbers.hpp"

namespace quern::matrix {

struct Block {
  std::size_t rows = 0;
  // Empty in a dense block. A sparse one is in compressed rows.
  std::vector<std::uint32_t> row_ends;
  std::vector<std::uint32_t> columns;
  // The values are in the narrowest of these that holds them all exactly.
  std::vector<std::uint8_t> bytes;
  std::vector<float> floats;
  Numbers doubles;

  [[nodiscard]] bool is_sparse() const { return !row_ends.empty(); }
  void unpack_values(Numbers& values) const;

  auto fields() { return std::tie(rows, row_ends, columns, bytes, floats, doubles); }
};

class BlockBuilder {
 public:
  explicit BlockBuilder(bool sparse) : sparse_(sparse) {}

  // `columns` is empty for a dense row.
  void add_row(std::span<const std::uint64_t> columns, std::span<const double> values);

  [[nodiscard]] std::size_t rows() const { return block_.rows; }
  [[nodiscard]] bool is_full() const;

  // Returns the rows added, and begins a new block.
  Block take();

 private:
  bool sparse_;
  Block block_;
  Numbers values_;
};

}  // namespace quern::matrix

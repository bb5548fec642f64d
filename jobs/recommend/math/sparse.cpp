#include "jobs/recommend/math/sparse.hpp"

#include <algorithm>
#include <numeric>

namespace quern::recommend {

std::optional<float> value_at(RowView row, Index column) {
  const auto found = std::ranges::lower_bound(row, column, {}, &Entry::column);
  if (found == row.end() || found->column != column) return std::nullopt;
  return found->value;
}

SparseTable transposed(const SparseTable& table, std::size_t columns) {
  SparseTable result{Entries(table.values.size()), std::vector<std::uint64_t>(columns)};
  // Each end starts at its row's beginning, and moves on as the row fills.
  for (const Entry& entry : table.values) ++result.ends[entry.column];
  std::exclusive_scan(result.ends.begin(), result.ends.end(), result.ends.begin(),
                      std::uint64_t{0});
  for (Index row = 0; row < table.size(); ++row) {
    for (const auto [column, value] : table[row]) {
      result.values[result.ends[column]++] = {row, value};
    }
  }
  return result;
}

}  // namespace quern::recommend

// The rows of a sparse table that are most like a given one. Walking down that row's columns meets
// just the rows that share one with it, so the work is the sum of the squared column sizes.
#pragma once

#include <cstdint>
#include <vector>

#include "jobs/recommend/math/sparse.hpp"

namespace quern::recommend {

enum class Similarity : std::uint8_t {
  pearson,  // Σxy / √(Σx² Σy²) over the shared columns, for values that are centred already
  cosine,   // the same, with the squares summed over all columns
  jaccard,  // shared columns over those in either
};

struct NeighbourRule {
  Similarity similarity = Similarity::pearson;
  // A similarity that rests on n shared columns is multiplied by n / (n + shrinkage). Pearson's
  // takes n - 1, since one shared column always correlates perfectly.
  double shrinkage = 0;
  std::size_t count = 0;
};

// Keeps its buffers between rows, so make one for each task. Not thread-safe.
class NeighbourSearch {
 public:
  // `columns` is the table transposed, and `sizes` comes from row_sizes().
  NeighbourSearch(const NeighbourRule& rule, const SparseTable& columns,
                  const std::vector<double>& sizes);

  // For each of the rows, its number of entries under `jaccard`, and otherwise its sum of squares.
  static std::vector<double> row_sizes(Similarity similarity, const SparseTable& columns,
                                       std::size_t rows);

  // The nearest other rows of those with a similarity above 0, each with that similarity. Ties go
  // to the lower number.
  const Entries& nearest(Index number, RowView row);

 private:
  struct Overlap {
    float products = 0;
    float own_squares = 0;
    float other_squares = 0;
    float columns = 0;
  };

  [[nodiscard]] double similarity(Index a, Index b, const Overlap& overlap) const;

  NeighbourRule rule_;
  const SparseTable& columns_;
  const std::vector<double>& sizes_;
  std::vector<Overlap> overlaps_;  // for each row; all 0 between searches
  std::vector<Index> met_;
  Entries nearest_;
};

}  // namespace quern::recommend

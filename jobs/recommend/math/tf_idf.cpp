#include "jobs/recommend/math/tf_idf.hpp"

#include <algorithm>
#include <cmath>

namespace quern::recommend {
namespace {

// How often each item has each word, with the words numbered in the order of their hashes.
ItemVectors count_words(const stored::Lists<std::uint64_t>& words) {
  std::vector<std::uint64_t> vocabulary = words.values;
  std::ranges::sort(vocabulary);
  vocabulary.erase(std::unique(vocabulary.begin(), vocabulary.end()), vocabulary.end());
  ItemVectors counts{{}, vocabulary.size()};
  for (std::size_t item = 0; item < words.size(); ++item) {
    std::vector<std::uint64_t> own(words[item].begin(), words[item].end());
    std::ranges::sort(own);
    Entries row;
    for (const std::uint64_t word : own) {
      const Index feature = std::ranges::lower_bound(vocabulary, word) - vocabulary.begin();
      if (row.empty() || row.back().column != feature) row.push_back({feature, 0});
      ++row.back().value;
    }
    counts.rows.push_back(row);
  }
  return counts;
}

}  // namespace

ItemVectors tf_idf(const stored::Lists<std::uint64_t>& words) {
  ItemVectors vectors = count_words(words);
  SparseTable& rows = vectors.rows;
  std::vector<double> items_with(vectors.features);
  for (const Entry& entry : rows.values) ++items_with[entry.column];
  double described = 0;
  for (std::size_t item = 0; item < rows.size(); ++item) described += rows[item].empty() ? 0 : 1;

  for (std::size_t item = 0; item < rows.size(); ++item) {
    const auto row = std::span(rows.values).first(rows.ends[item]).last(rows[item].size());
    double squares = 0;
    for (auto& [feature, value] : row) {
      const double rarity = 1 + std::log((1 + described) / (1 + items_with[feature]));
      value = static_cast<float>((1 + std::log(double{value})) * rarity);
      squares += double{value} * value;
    }
    for (Entry& entry : row) entry.value = static_cast<float>(entry.value / std::sqrt(squares));
  }
  return vectors;
}

}  // namespace quern::recommend

#pragma once

#include <cstddef>
#include <vector>

namespace quern::detail {

/// How some quantity is divided among the tasks of a stage.
struct Spread {
  static constexpr std::size_t most_bars = 32;

  double total = 0;
  double median = 0;
  double largest = 0;
  std::size_t largest_task = 0;
  /// In the order of the tasks: each one's value, or the largest of each group of neighbours.
  std::vector<float> profile = {};

  static Spread of(std::vector<float> by_task);
};

}  // namespace quern::detail

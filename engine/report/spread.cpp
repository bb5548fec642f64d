#include "engine/report/spread.hpp"

#include <algorithm>

namespace quern::detail {

Spread Spread::of(std::vector<float> by_task) {
  if (by_task.empty()) return {};
  Spread spread{.profile = std::vector<float>(std::min(by_task.size(), most_bars))};
  for (std::size_t task = 0; task < by_task.size(); ++task) {
    spread.total += by_task[task];
    if (by_task[task] > by_task[spread.largest_task]) spread.largest_task = task;
    float& bar = spread.profile[task * spread.profile.size() / by_task.size()];
    bar = std::max(bar, by_task[task]);
  }
  spread.largest = by_task[spread.largest_task];
  const auto middle = by_task.begin() + (std::ssize(by_task) - 1) / 2;
  std::ranges::nth_element(by_task, middle);
  spread.median = *middle;
  return spread;
}

}  // namespace quern::detail

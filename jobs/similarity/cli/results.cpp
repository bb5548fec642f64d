#include "jobs/similarity/cli/results.hpp"

#include <fmt/core.h>

namespace quern::similarity {

std::string counted(std::uint64_t count, const std::string& noun) {
  std::string digits = std::to_string(count);
  for (std::size_t end = digits.size(); end > 3; end -= 3) digits.insert(end - 3, 1, ',');
  const std::string_view plural = noun.ends_with("ch") ? "es" : "s";
  return fmt::format("{} {}{}", digits, noun, count == 1 ? "" : plural);
}

Column score_column(Metric metric) {
  return is_distance(metric) ? Column("distance") : Column("similarity", 6);
}

void summarize_reading(Context& job, const Collection& items, std::uint64_t count) {
  const Outline outline = items.outline();
  job.summarize(fmt::format("Read {} ({})", counted(count, outline.noun), outline.reading));
}

}  // namespace quern::similarity

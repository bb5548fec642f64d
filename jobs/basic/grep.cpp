// grep: a job with a map and no reduce, so lines stay in input order.

#include <quern/context.hpp>
#include <quern/input.hpp>

#include "jobs/basic/commands.hpp"
#include "jobs/basic/line_pattern.hpp"

namespace quern::basic {
namespace {

void grep(Context& job, const GrepQuery& query) {
  const LinePattern checked(query);  // A bad pattern is refused before any input is read.
  job.input()
      .records({.unit = Unit::blocks, .raw = true})
      .flat_map_splits<std::string>([query](RecordReader& reader, auto& emit) {
        const LinePattern pattern(query);
        while (const InputRecord* block = reader.next())
          pattern.select(block->text, std::ref(emit));
      })
      .write_lines();
}

Driver prepare_grep(Options& options) {
  const auto pattern = options.argument("PATTERN", "An RE2 expression, which reads like grep -E's");
  const auto ignore_case = options.flag("-i,--ignore-case", "Match upper and lower case alike");
  const auto invert = options.flag("-v,--invert-match", "Select the lines that do not match");
  const auto fixed = options.flag("-F,--fixed-strings", "Take PATTERN as plain text");
  return [=](Context& job) { grep(job, {*pattern, *ignore_case, *invert, *fixed}); };
}

}  // namespace

Command grep_command() {
  return {.name = "grep",
          .summary = "Select the lines that match a pattern",
          .example = "quern grep -i 'time(d )?out' logs/",
          .prepare = prepare_grep};
}

}  // namespace quern::basic

// reverse-graph: from each node's outgoing links to its incoming ones.

#include <quern/context.hpp>
#include <quern/text.hpp>

#include "jobs/basic/commands.hpp"

namespace quern::basic {
namespace {

void reverse_graph(Context& job) {
  const Counter links = job.counter("links");
  job.lines()
      .map_pairs<std::string, std::string>([links](std::string_view line, auto& emit) {
        std::string_view source;
        for (const auto node : split_whitespace(line)) {
          if (source.empty()) {
            source = node;
          } else {
            emit(node, source);
            links.add();
          }
        }
      })
      .group_by_key()
      .sort_values()
      .reduce_values([](std::string_view /*target*/, Values<std::string>& sources) {
        std::vector<std::string> distinct;
        for (const std::string_view source : sources) {
          if (distinct.empty() || distinct.back() != source) distinct.emplace_back(source);
        }
        return distinct;
      })
      .write({.columns = {"node", "neighbours"}});
  if (links.value() == 0) job.summarize("No links found; only white space separates nodes");
}

}  // namespace

Command reverse_graph_command() {
  return {.name = "reverse-graph",
          .summary = "List the nodes that link to each node, from lines `node n1 n2 ...`",
          .example = "quern reverse-graph links.txt",
          .prepare = [](Options&) { return reverse_graph; }};
}

}  // namespace quern::basic

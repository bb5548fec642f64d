// PageRank of a graph given as lines `page link1 link2 ...`: an iterative job over cached data.

#include <fmt/core.h>

#include <quern/quern.hpp>

namespace {

using Links = std::vector<std::string>;
using Graph = quern::Dataset<std::pair<std::string, Links>>;
using Ranks = quern::Dataset<std::pair<std::string, double>>;
using Placement = quern::Partitioner<std::string>;

// Every page with its links; a page that is only linked to has none.
Graph read_graph(quern::Context& job, const Placement& placement) {
  return job.lines()
      .map_pairs<std::string, Links>([](std::string_view line, auto& emit) {
        Links pages;
        for (auto page : quern::split_whitespace(line)) pages.emplace_back(page);
        if (pages.empty()) return;
        const Links links(pages.begin() + 1, pages.end());
        emit(pages.front(), links);
        for (const auto& link : links) emit(link, Links{});
      })
      .reduce_by_key(
          [](Links all, const Links& more) {
            all.insert(all.end(), more.begin(), more.end());
            return all;
          },
          placement);
}

// The rank that each page receives over links. The graph and the ranks are placed alike, so the
// join moves nothing, and only the shares cross the network.
Ranks follow_links(const Graph& graph, const Ranks& ranks, const Placement& placement) {
  return graph.join(ranks, placement)
      .map_pairs<std::string, double>([](std::string_view page, const auto& joined, auto& emit) {
        const auto& [links, rank] = joined;
        emit(page, 0.0);
        for (const auto& link : links) emit(link, rank / static_cast<double>(links.size()));
      })
      .reduce_by_key(std::plus{}, placement);
}

void pagerank(quern::Context& job, std::int64_t iterations, double damping) {
  const auto placement = Placement::hash();
  const Graph graph = read_graph(job, placement).cache();
  const auto pages = static_cast<double>(graph.count());
  Ranks ranks = graph.map_values([pages](const Links&) { return 1 / pages; });

  for (std::int64_t iteration = 1; iteration <= iterations; ++iteration) {
    Ranks received = follow_links(graph, ranks, placement);
    // After a failure, no more than ten iterations are computed again.
    received = iteration % 10 == 0 ? received.checkpoint() : received.cache();
    const double followed = received.map([](std::string_view, double rank) { return rank; })
                                .reduce(std::plus{})
                                .value_or(0);

    // What did not follow a link, the rank of dead ends included, is spread evenly.
    const double even_share = (1 - damping * followed) / pages;
    ranks = received.map_values([=](double rank) { return damping * rank + even_share; });
    job.once([&] { fmt::print(stderr, "iteration {} of {}\n", iteration, iterations); });
  }
  ranks.write({.columns = {"page", "rank"}});
}

quern::Driver prepare(quern::Options& options) {
  const auto iterations = options.integer({"--iterations", "N", "Rounds to run"}, {1, 10'000}, 20);
  const auto damping = options.real({"--damping", "D", "Chance of following a link"}, {0, 1}, 0.85);
  return [=](quern::Context& job) { pagerank(job, *iterations, *damping); };
}

}  // namespace

int main(int argc, char** argv) {
  return quern::run(argc, argv,
                    quern::Command{.name = "pagerank",
                                   .summary = "Rank the pages of a link graph",
                                   .example = "pagerank links.txt --iterations 30",
                                   .prepare = prepare});
}

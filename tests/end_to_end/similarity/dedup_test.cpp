#include <fstream>
#include <random>
#include <string>

#include "tests/support/catch.hpp"
#include "tests/support/files.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/process.hpp"

namespace quern::tests {
namespace {

TEST_CASE("dedup writes the same bytes on threads and on MPI ranks") {
  const TempFolder folder;
  const std::string sample = source_path("datasets/articles.jsonl");
  const auto dedup = [&](const std::string& name, Arguments options) {
    options.insert(options.begin(), {"dedup", sample, "--split-size", "2K", "-o", folder / name});
    REQUIRE(run_quern(options).status == 0);
    return std::pair(read_parts(folder / name + "/duplicates"),
                     read_parts(folder / name + "/kept"));
  };
  const auto [duplicates, kept] = dedup("threads", {});
  CHECK(!duplicates.empty());
  CHECK(split(duplicates).size() + split(kept).size() == split(read_file(sample)).size());
  CHECK(dedup("ranks", {"--np", "3"}) == std::pair(duplicates, kept));
}

TEST_CASE("dedup stays within its memory on ten times as much skewed input", "[slow]") {
  constexpr int rounds = 20'000;
  constexpr long budget_mib = 16;
  std::mt19937_64 random(1);
  const auto words = [&](int count) {
    std::string text;
    for (int i = 0; i < count; ++i) text += std::to_string(random()) + ' ';
    return text;
  };
  const TempFolder folder;
  {
    const std::string boilerplate = words(75);
    const std::string flooded = words(100);
    std::ofstream input(folder / "in.txt");
    for (int round = 0; round < rounds; ++round) {
      const std::string page = boilerplate + words(25);
      input << page << '\n' << page << words(1) << '\n';
      input << flooded << words(1) << '\n' << words(120) << '\n';
    }
    REQUIRE(input.tellp() > 10 * budget_mib << 20);
  }
  const ProcessResult run = run_quern(
      {"dedup", folder / "in.txt", "--memory", std::to_string(budget_mib) + "M", "-j", "2"});
  INFO(run.err);
  REQUIRE(run.status == 0);
  CHECK(split(run.out).size() == 2 * rounds - 1);
  CHECK(run.peak_memory_kib <= (budget_mib * 5 / 4 + 64) * 1024);
}

}  // namespace
}  // namespace quern::tests

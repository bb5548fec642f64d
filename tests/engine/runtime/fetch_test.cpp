#include <algorithm>
#include <thread>

#include "engine/shuffle/fetcher.hpp"
#include "tests/engine/runtime/faulty_cluster.hpp"
#include "tests/support/catch.hpp"

namespace quern::tests {
namespace {

TEST_CASE("small segments travel together, in replies of bounded size") {
  constexpr std::size_t tasks = 64;
  const auto line_of = [](std::size_t task) {
    return std::to_string(1000 + task) + std::string(100'000, '.');
  };
  const bool merged = GENERATE(false, true);
  CAPTURE(merged);

  FaultyCluster cluster(2);
  cluster.settings.partitions = 1;
  std::size_t most_segments = 0;
  std::size_t most_bytes = 0;
  cluster.tamper = [&](int /*from*/, int /*to*/, detail::Message& message) {
    if (const auto* blocks = std::get_if<detail::Blocks>(&message)) {
      std::size_t bytes = 0;
      for (const std::string& segment : blocks->of_range) bytes += segment.size();
      most_segments = std::max(most_segments, blocks->of_range.size());
      most_bytes = std::max(most_bytes, bytes);
    }
    return true;
  };
  cluster.run([&](Context& job, int /*rank*/) {
    const auto lines = job.generate<std::string>(tasks, [&](std::size_t task, auto& emit) {
      std::this_thread::sleep_for(std::chrono::milliseconds(10));  // Lets each rank get a share.
      emit(line_of(task));
    });
    (merged ? lines.distinct() : lines).write_lines();
  });

  std::string expected;
  for (std::size_t task = 0; task < tasks; ++task) expected += line_of(task) + "\n";
  CHECK((cluster.output() == expected));
  CHECK(most_segments > 1);
  CHECK(most_bytes <= detail::Fetcher::largest_request);
}

}  // namespace
}  // namespace quern::tests

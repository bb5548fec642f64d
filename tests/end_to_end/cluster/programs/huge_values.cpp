// Sends more bytes than an int can count, as one partition or as one broadcast value, and fails
// unless all arrive in their places. Run by bench/limits.py.

#include <quern/command.hpp>
#include <quern/context.hpp>

namespace {

constexpr std::size_t block_size = std::size_t{1} << 20;
constexpr std::size_t blocks = 2304;

std::string block(std::size_t number) {
  std::string bytes = std::to_string(number);
  bytes.resize(block_size, static_cast<char>('a' + (number % 26)));
  return bytes;
}

/// Each of two map tasks makes that many blocks for the one reducer, which so has to fetch them all
/// from another rank.
std::uint64_t intact_in_partition(quern::Context& job) {
  using Numbered = std::pair<std::uint64_t, std::string>;
  const auto pairs = job.generate<Numbered>(2, [](std::size_t task, auto& emit) {
    for (std::size_t i = task; i < 2 * blocks; i += 2) emit(i, block(i));
  });
  return pairs
             .sort_by_key(quern::Partitioner<std::uint64_t>::by([](std::uint64_t) { return 0; }, 1))
             .filter([](std::uint64_t i, std::string_view bytes) { return bytes == block(i); })
             .count() /
         2;
}

std::uint64_t intact_in_broadcast(quern::Context& job) {
  const auto all = job.broadcast(job.once([] {
    std::string bytes;
    bytes.reserve(blocks * block_size);
    for (std::size_t i = 0; i < blocks; ++i) bytes += block(i);
    return bytes;
  }));
  // Every rank's driver checks its own copy.
  std::uint64_t intact = 0;
  for (std::size_t i = 0; i < blocks; ++i) {
    intact += std::string_view(*all).substr(i * block_size, block_size) == block(i) ? 1 : 0;
  }
  return intact;
}

quern::Driver prepare(quern::Options& options) {
  const auto what = options.argument("WHAT", "partition or broadcast");
  return [what](quern::Context& job) {
    const auto intact = *what == "partition" ? intact_in_partition(job) : intact_in_broadcast(job);
    if (intact != blocks) throw std::runtime_error(std::to_string(intact) + " blocks are intact");
  };
}

}  // namespace

int main(int argc, char** argv) {
  return quern::run(argc, argv, quern::Command{.prepare = prepare});
}

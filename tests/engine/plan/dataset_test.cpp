#include <algorithm>
#include <atomic>
#include <numeric>

#include <boost/serialization/map.hpp>
#include <quern/serializable.hpp>
#include <quern/testing.hpp>
#include <quern/text.hpp>

#include "tests/support/catch.hpp"
#include "tests/support/files.hpp"

namespace quern::tests {
namespace {

using testing::evaluate;
using IntPair = std::pair<int, int>;

std::vector<int> up_to(int count) {
  std::vector<int> numbers(count);
  std::iota(numbers.begin(), numbers.end(), 0);
  return numbers;
}

Dataset<IntPair> by_remainder(Context& job, int count, int divisor, std::size_t partitions = 6) {
  return job.from(up_to(count), partitions).map([divisor](int n) {
    return IntPair(n % divisor, n);
  });
}

std::size_t occurrences(const std::string& text, const std::string& part) {
  std::size_t count = 0;
  for (auto at = text.find(part); at != std::string::npos; at = text.find(part, at + 1)) ++count;
  return count;
}

class Inventory {
 public:
  std::map<std::string, int> stock;

 private:
  friend class boost::serialization::access;
  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive & stock;
  }
};

struct Visit {
  std::string page;
  double seconds = 0;
  std::vector<int> clicks;
  auto fields() { return std::tie(page, seconds, clicks); }
};

struct Opaque {
  int* pointer;
};

static_assert(detail::can_be_sent<Inventory> && detail::can_be_sent<std::map<int, int>>);
static_assert(!detail::can_be_sent<Opaque>);

TEST_CASE("a type with a private Boost serialize() crosses a shuffle") {
  const auto stock = evaluate(
      [](Context& job) {
        return by_remainder(job, 100, 2)
            .map_values([](int n) { return Inventory{{{n < 30 ? "few" : "many", 1}}}; })
            .reduce_by_key([](Inventory total, const Inventory& more) {
              for (const auto& [item, count] : more.stock) total.stock[item] += count;
              return total;
            })
            .collect()
            .at(1)
            .second.stock;
      },
      {.workers = 3});
  CHECK(stock == std::map<std::string, int>{{"few", 15}, {"many", 35}});
}

TEST_CASE("values and words work with the standard algorithms") {
  const auto sums = evaluate([](Context& job) {
    return by_remainder(job, 10, 2)
        .group_by_key()
        .reduce_values(
            [](int, auto& values) { return std::accumulate(values.begin(), values.end(), 0); })
        .collect();
  });
  CHECK(sums == std::vector<IntPair>{{0, 20}, {1, 25}});
  std::vector<std::string_view> words;
  std::ranges::copy(split_whitespace(" a\tbc "), std::back_inserter(words));
  CHECK(words == std::vector<std::string_view>{"a", "bc"});
}

TEST_CASE("a struct is written as columns") {
  const auto write_visits = [](Context& job) {
    job.from<Visit>({{"a\tb", 0.5, {1, 2}}, {"c", 2, {}}})
        .write({{"page", {"seconds", 2}, "clicks"}});
  };
  CHECK(testing::run(write_visits).output == "a\\tb\t0.50\t1,2\nc\t2.00\t\n");
}

TEST_CASE("one key's values stream, in order, though they exceed memory") {
  constexpr int count = 200000;
  const testing::Outcome outcome = testing::run(
      [](Context& job) {
        by_remainder(job, count, 1)
            .group_by_key()
            .sort_values_by([](int n) { return Descending<int>{n}; })
            .reduce_values([](int, Values<int>& values) {
              Spool<int> seen;
              for (const int value : values) seen.push_back(value);
              int expected = count;
              seen.for_each([&](int value) { return value == --expected; });
              return IntPair(seen.size(), expected);
            })
            .write();
      },
      {2, {"--memory", "1M"}});
  CHECK(outcome.output == "0\t200000\t0\n");
  CHECK_THAT(outcome.summary, contains("spilled"));
}

TEST_CASE("short and long keys add up, also after the combiner is given up") {
  // The first 60,000 keys differ, and overflow the table; then each comes once more.
  constexpr int keys = 60'000;
  const auto word = [](int n) { return std::string(n % 11, 'x') + std::to_string(n); };
  const std::string memory = GENERATE("1M", "64M");
  const auto sums = evaluate(
      [&](Context& job) {
        return job
            .generate<std::pair<std::string, float>>(1,
                                                     [=](std::size_t, auto& emit) {
                                                       for (int n = 0; n < 2 * keys; ++n)
                                                         emit(word(n % keys), n);
                                                     })
            .reduce_by_key(std::plus{})
            .collect();
      },
      {.arguments = {"--memory", memory, "-j", "1"}});
  std::vector<std::pair<std::string, float>> expected(keys);
  for (int n = 0; n < keys; ++n) expected[n] = {word(n), 2 * n + keys};
  std::ranges::sort(expected);
  CHECK((sums == expected));
}

TEST_CASE("pairs that are partitioned already are not shuffled again") {
  const testing::Outcome outcome = testing::run(
      [](Context& job) {
        const auto table = by_remainder(job, 1000, 10).reduce_by_key(std::plus{}).cache();
        const auto halves = table.map_values([](int n) { return n / 2; }).filter([](int key, int) {
          return key < 2;
        });
        table.join(halves).sort_by_key({}).write();
      },
      {.workers = 3});
  CHECK(outcome.output == "0\t49500\t24750\n1\t49600\t24800\n");
  CHECK(occurrences(outcome.report, R"("kind": "shuffle")") == 1);
}

TEST_CASE("a cached step runs once, and counters and accumulators reach every driver") {
  const auto totals = evaluate(
      [](Context& job) {
        const Counter calls = job.counter("calls");
        const auto largest = job.accumulator(-1, [](int a, int b) { return std::max(a, b); });
        const auto numbers = job.from(up_to(500), 7).map([=](int n) {
          calls.add();
          largest.add(n);
          return n;
        });
        const auto cached = numbers.cache();
        cached.count();
        cached.count();
        const auto after_two_cached = calls.value();
        numbers.count();
        if (largest.value() != 499) throw std::runtime_error("this rank has another total");
        return std::vector{after_two_cached, calls.value()};
      },
      {.workers = 3});
  CHECK(totals == std::vector<std::int64_t>{500, 1000});
}

TEST_CASE("a sample depends on the seed, not on partitions or workers") {
  const auto draw = [](std::size_t partitions, int workers, const char* seed) {
    return evaluate(
        [=](Context& job) { return job.from(up_to(20000), partitions).sample(0.1).collect(); },
        {workers, {"--seed", seed}});
  };
  const std::vector<int> sample = draw(1, 1, "5");
  CHECK(static_cast<double>(sample.size()) ==
        Approx(2000).margin(170));  // Four standard deviations.
  CHECK(std::ranges::is_sorted(sample));
  CHECK(draw(13, 3, "5") == sample);
  CHECK(draw(1, 1, "6") != sample);
}

TEST_CASE("sorting gives balanced ranges, and keeps equal keys in order") {
  const TempFolder folder;
  const testing::Outcome outcome =
      testing::run([](Context& job) { by_remainder(job, 20000, 5000).sort_by_key().write(); },
                   {3, {"-o", folder / "out", "--partitions", "4"}});
  REQUIRE(outcome.status == 0);
  std::string expected;
  for (int i = 0; i < 20000; ++i) {
    expected += std::to_string(i / 4) + "\t" + std::to_string(i / 4 + i % 4 * 5000) + "\n";
  }
  CHECK((read_parts(folder / "out") == expected));
  for (const char* part : {"0", "1", "2", "3"}) {
    const auto rows = split(read_file(folder / "out/part-0000" + part)).size();
    CHECK(static_cast<double>(rows) == Approx(5000).epsilon(0.4));
  }
}

TEST_CASE("a partitioner of the user's decides the part file") {
  const TempFolder folder;
  testing::run(
      [](Context& job) {
        const auto by_tens = Partitioner<int>::by([](int key) { return key / 10; }, 3);
        by_remainder(job, 12, 12).reduce_by_key(std::plus{}, by_tens).write();
      },
      {2, {"-o", folder / "out"}});
  CHECK(read_file(folder / "out/part-00001") == "10\t10\n11\t11\n");
  CHECK(read_file(folder / "out/part-00002").empty());
}

TEST_CASE("files are written below the output, and nowhere else") {
  const TempFolder folder;
  const auto write = [&](const std::string& second, const char* output) {
    return testing::run(
        [=](Context& job) {
          job.from<std::pair<std::string, std::string>>({{"a/one", "1"}, {second, "2"}}, 2)
              .write_files("kept");
        },
        {2, {"-o", folder / output}});
  };
  CHECK(write("a/b/two", "good").status == 0);
  CHECK(read_file(folder / "good/kept/a/one") + read_file(folder / "good/kept/a/b/two") == "12");
  CHECK(write("../../../escaped", "up").status == 2);
  CHECK_THAT(write("a/one", "twice").error, contains("two files"));
  CHECK(list_folder(folder.path()) == std::vector<std::string>{"good"});
}

TEST_CASE("once() runs on one rank, and its result reaches all, in however many pieces") {
  std::atomic<int> calls = 0;
  const testing::Outcome outcome = testing::run(
      [&](Context& job) {
        const auto numbers = job.once([&] {
          ++calls;
          return up_to(2500000);
        });
        if (numbers != up_to(2500000)) throw std::runtime_error("the value changed on its way");
      },
      {.workers = 3});
  CHECK(outcome.status == 0);
  CHECK(calls == 1);
}

}  // namespace
}  // namespace quern::tests

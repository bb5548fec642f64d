// Random pipelines, each run on the engine and on plain vectors.

#include <algorithm>
#include <map>
#include <random>
#include <set>

#include <quern/testing.hpp>

#include "tests/support/catch.hpp"

namespace quern::tests {
namespace {

using Number = std::uint64_t;
using Entry = std::pair<std::string, Number>;
using Entries = std::vector<Entry>;

// A dataset, and what it should hold, in order.
struct Modelled {
  Dataset<Entry> data;
  Entries model;
};

// Long enough that a few thousand pairs overflow the smallest memory.
std::string key_for(Number number) {
  return std::to_string(number) + std::string(number % 90, '.');
}

std::map<std::string, std::vector<Number>> sorted_groups(const Entries& entries) {
  std::map<std::string, std::vector<Number>> groups;
  for (const auto& [key, value] : entries) groups[key].push_back(value);
  for (auto& [key, values] : groups) std::ranges::sort(values);
  return groups;
}

template <class Fold>
Entries fold_groups(const Entries& entries, const Fold& fold) {
  Entries folded;
  for (const auto& [key, values] : sorted_groups(entries)) folded.emplace_back(key, fold(values));
  return folded;
}

// Depends on the order of the values.
const auto chain = [](auto& values) {
  Number total = 0;
  for (const Number value : values) total = total * 31 + value;
  return total % 1000;
};

const auto sum = [](auto& values) {
  Number total = 0;
  for (const Number value : values) total += value;
  return total;
};

class RandomPipeline {
 public:
  RandomPipeline(Context& job, unsigned seed) : job_(job), random_(seed) {}

  // Returns the names of the actions whose result differs from the model's.
  std::string run() {
    pool_ = {source(), source()};
    for (int step = 0; step < 9; ++step) {
      const Modelled input = random_() % 3 == 0 ? any() : pool_.back();
      pool_.push_back(random_() % 2 == 0 ? narrow(input) : wide(input));
      if (random_() % 4 == 0) check(any());
      if (random_() % 3 == 0) pool_.erase(pool_.begin());  // Lets the engine release outputs.
    }
    check(pool_.back());
    return wrong_;
  }

 private:
  Modelled any() { return pool_[random_() % pool_.size()]; }

  Modelled source() {
    Entries entries(random_() % 8 == 0 ? 0 : random_() % 6000);
    const Number keys = 1 + random_() % 4000;
    for (Entry& entry : entries) entry = {key_for(random_() % keys), random_() % 4};
    return {job_.from(entries, 1 + random_() % 9), entries};
  }

  Partitioner<std::string> partitioner() {
    const std::size_t count = random_() % 5;
    switch (random_() % 5) {
      case 0:
        return Partitioner<std::string>::hash(count);
      case 1:
        return Partitioner<std::string>::range(count);
      case 2:
        return by_length_;
      default:
        return {};
    }
  }

  Modelled narrow(const Modelled& input) {
    const Number salt = 2 + random_() % 5;
    const auto& [data, before] = input;
    Entries model;
    switch (random_() % 8) {
      case 0:
        for (const auto& [key, value] : before)
          model.emplace_back(key_for(key.size() * salt + value % 7), value);
        return {data.map([salt](Text key, Number value) {
                  return Entry(key_for(key.size() * salt + value % 7), value);
                }),
                model};
      case 1:
        for (const auto& [key, value] : before)
          model.insert(model.end(), value % 3, {key, value + salt});
        return {data.flat_map<Entry>([salt](Text key, Number value, auto& emit) {
                  for (Number copy = 0; copy < value % 3; ++copy) emit(key, value + salt);
                }),
                model};
      case 2: {
        const auto keep = [salt](const Entry& entry) {
          return (entry.first.size() + entry.second) % salt != 0;
        };
        std::ranges::copy_if(before, std::back_inserter(model), keep);
        return {data.filter(keep), model};
      }
      case 3:
        for (const auto& [key, value] : before) model.emplace_back(key, value % salt);
        return {data.map_values([salt](Number value) { return value % salt; }), model};
      case 4:
        for (const auto& [key, value] : before) model.emplace_back(key, value + 1);
        return {data.map_partition<Entry>([](Elements<Entry>& entries, auto& emit) {
                  entries.for_each([&](Text key, Number value) { emit(key, value + 1); });
                }),
                model};
      case 5: {
        const Modelled other = any();
        model = before;
        model.insert(model.end(), other.model.begin(), other.model.end());
        return {data.union_with(other.data), model};
      }
      case 6:
        return {data.checkpoint(), before};
      default:
        return {data.cache(), before};
    }
  }

  // The order of a key's values is no promise, so steps that would show it sort them afterwards.
  Modelled in_value_order(const Dataset<Entry>& data, Entries model) {
    std::ranges::sort(model);
    return {data.group_by_key(partitioner())
                .sort_values()
                .reduce<Entry>([](Text key, Values<Number>& values, auto& emit) {
                  for (const Number value : values) emit(key, value);
                }),
            model};
  }

  Modelled joined(const Modelled& input) {
    // One side has at most two values a key, which keeps the result small.
    const Modelled other = any();
    const Dataset<Entry> totals = other.data.reduce_by_key(std::plus{}, partitioner());
    const int copies = random_() % 2 == 0 ? 1 : 2;
    const auto groups = sorted_groups(other.model);
    Entries model;
    for (const auto& [key, value] : input.model) {
      if (groups.contains(key))
        model.insert(model.end(), copies, {key, value + 3 * sum(groups.at(key))});
    }
    return in_value_order(
        input.data.join(copies == 1 ? totals : totals.union_with(totals), partitioner())
            .map_values([](const auto& both) { return both.first + 3 * both.second; }),
        model);
  }

  Modelled wide(const Modelled& input) {
    const auto& [data, before] = input;
    const Modelled other = any();
    const std::set<Entry> left(before.begin(), before.end());
    const std::set<Entry> right(other.model.begin(), other.model.end());
    Entries model;
    switch (random_() % 9) {
      case 0:
        return {data.reduce_by_key(std::plus{}, partitioner()), fold_groups(before, sum)};
      case 1:
        return {data.group_by_key(partitioner())
                    .sort_values()
                    .reduce_values([](Text, Values<Number>& values) { return chain(values); }),
                fold_groups(before, chain)};
      case 2:
        return {data.coalesce(1 + random_() % 3)
                    .group_by_key(partitioner())
                    .combine(std::plus{})
                    .lists()
                    .map_values(sum),
                fold_groups(before, sum)};
      case 3:
        return joined(input);
      case 4:
        model = fold_groups(before, sum);
        return {data.reduce_by_key(std::plus{}, partitioner()).sort_by_key(), model};
      case 5:
        model = before;
        std::ranges::stable_sort(model, {}, &Entry::first);
        return {data.sort_by_key(partitioner()), model};
      case 6:
        std::ranges::set_intersection(left, right, std::back_inserter(model));
        return {data.intersection(other.data), model};
      case 7:
        std::ranges::set_difference(left, right, std::back_inserter(model));
        return {data.subtract(other.data), model};
      default:
        return {data.distinct(), {left.begin(), left.end()}};
    }
  }

  void check(const Modelled& result) {
    const auto& [data, model] = result;
    if (data.collect() != model) wrong_ += "collect ";
    if (data.count() != model.size()) wrong_ += "count ";
    const auto taken =
        static_cast<std::ptrdiff_t>(std::min<std::size_t>(random_() % 400, model.size()));
    if (data.take(taken) != Entries(model.begin(), model.begin() + taken)) wrong_ += "take ";
    const auto largest = data.reduce([](const Entry& a, const Entry& b) { return std::max(a, b); });
    if (largest != (model.empty() ? std::nullopt : std::optional(std::ranges::max(model))))
      wrong_ += "reduce ";
  }

  Context& job_;
  std::mt19937 random_;
  Partitioner<std::string> by_length_ =
      Partitioner<std::string>::by([](Text key) { return key.size(); }, 3);
  std::vector<Modelled> pool_;
  std::string wrong_;
};

void check_pipelines(unsigned first_seed, unsigned seeds) {
  const int workers = GENERATE(1, 2, 5);
  const bool spills = GENERATE(false, true);
  int runs_that_spilled = 0;
  for (unsigned seed = first_seed; seed < first_seed + seeds; ++seed) {
    CAPTURE(seed, workers, spills);
    const testing::Outcome outcome = testing::run(
        [seed](Context& job) {
          const std::string wrong = RandomPipeline(job, seed).run();
          if (!wrong.empty()) throw std::runtime_error("wrong: " + wrong);
        },
        {workers, {"--threads", "2", "--memory", spills ? "1M" : "1G"}});
    INFO(outcome.error);
    REQUIRE(outcome.status == 0);
    runs_that_spilled += outcome.summary.find("spilled") != std::string::npos ? 1 : 0;
  }
  CHECK((runs_that_spilled > 0) == spills);
}

TEST_CASE("a few random pipelines equal the model") { check_pipelines(0, 2); }

TEST_CASE("many random pipelines equal the model", "[slow]") { check_pipelines(2, 30); }

}  // namespace
}  // namespace quern::tests

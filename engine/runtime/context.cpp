#include <algorithm>
#include <filesystem>

#include <quern/context.hpp>
#include <quern/report.hpp>

#include "engine/runtime/session.hpp"

namespace quern {
namespace detail {

std::int64_t counter_total(const Session& session, std::size_t index) {
  const std::string name = session.counter_name(index);
  for (const auto& [counter, total] : session.tallies().counters) {
    if (counter == name) return total;
  }
  return 0;
}

const std::string* accumulator_total(const Session& session, std::size_t index) {
  for (const auto& [accumulator, total] : session.tallies().accumulators) {
    if (accumulator == index) return &total;
  }
  return nullptr;
}

}  // namespace detail

std::size_t Context::partitions_for(std::size_t elements) {
  constexpr std::size_t elements_per_partition = 1024;
  return std::clamp<std::size_t>(elements / elements_per_partition, 1, 128);
}

std::string Context::once_as_bytes(const std::function<std::string()>& compute) {
  return session_.share(compute, detail::Replay::yes);
}

Findings Context::findings() { return Findings(session_); }

Counter Context::counter(const std::string& name) {
  report(name, 0);  // A counter that stays at 0 is worth reporting too.
  return {session_, session_.lineage().add_counter(name)};
}

std::size_t Context::add_accumulator(detail::MergeBytes merge) {
  return session_.add_accumulator(std::move(merge));
}

bool Context::has_output() const { return !session_.settings().output.empty(); }

std::string Context::output_path(const std::string& name) const {
  if (!has_output()) throw InputError("this needs an output: -o");
  const std::string output = session_.work_folder().output();
  return session_.has_output_folder() ? (std::filesystem::path(output) / name).string() : output;
}

void Context::print(std::string_view text) { session_.print(text); }

void Context::summarize(std::string line) {
  session_.amend_report(
      [&](detail::RunReport& report) { report.summary.push_back(std::move(line)); });
}

void Context::report(const std::string& name, std::int64_t value) {
  session_.amend_report([&](detail::RunReport& report) { report.counters[name] += value; });
}

std::uint64_t Context::seed() const { return session_.settings().seed; }

std::size_t Context::parallelism() const { return session_.constants().parallelism; }

std::size_t Context::task_memory() const { return session_.constants().task_memory; }

std::size_t Context::driver_memory() const { return session_.constants().driver_memory; }

void Context::set_retry_policy(RetryPolicy policy) {
  policy.attempts = std::clamp(policy.attempts, 1, 255);
  session_.set_retry_policy(policy);
}

}  // namespace quern

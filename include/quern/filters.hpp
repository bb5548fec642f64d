#pragma once

// Membership filters for your own jobs. Link with quern::filters.
//
//   const auto known = quern::Filter::build(job, customer_ids);
//   orders.filter([known](std::string_view id, const auto&) { return known.may_contain(id); })
//       .join(customers);

#include <memory>
#include <span>
#include <string>
#include <string_view>

#include <quern/context.hpp>

namespace quern {

/// Tells what is surely not among a set of keys, in a few bits for each key. It is on every rank
/// already, as a cheap, immutable and thread-safe handle: capture it by value.
class Filter {
 public:
  /// A Bloom filter that accepts every key, and the share `fpr` (1e-9 to 0.5) of everything else.
  /// It is an action, so call it in the driver.
  static Filter build(Context& job, const Dataset<std::string>& keys, double fpr = 0.01);

  /// A filter of any kind from `quern filter build` or save(). Call it in the driver; every host
  /// must have the file. Throws InputError if that is missing, damaged or from a newer Quern.
  static Filter open(Context& job, const std::string& path);

  /// True for every key. Throws InputError if the keys are rows of numbers.
  [[nodiscard]] bool may_contain(std::string_view key) const;

  /// The same for a filter built with `--features numeric`, from rows of this length.
  [[nodiscard]] bool may_contain(std::span<const double> row) const;

  /// Writes or replaces the file, whole or not at all. Call it in Context::once().
  void save(const std::string& path) const;

 private:
  struct State;
  explicit Filter(std::shared_ptr<const State> state) : state_(std::move(state)) {}

  std::shared_ptr<const State> state_;
};

}  // namespace quern

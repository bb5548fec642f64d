#pragma once

#include <quern/detail/plan.hpp>

namespace quern::detail {

/// Runs a pass over a sample of `pairs`, and returns a function that divides their keys into
/// `partitions` ranges with about as many records each.
std::shared_ptr<const PartitionFunction> sample_ranges(const Plan& pairs, std::size_t partitions);

}  // namespace quern::detail

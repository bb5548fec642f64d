// Skipping a test case, which Catch2 version 2 has no way to do.
#pragma once

#include <string_view>

namespace quern::tests {

// Prints the reason, and makes CTest report the case as skipped unless a check has failed.
void record_skip(std::string_view reason);

}  // namespace quern::tests

// Leaves the test case, as skipped, unless `condition` holds.
#define SKIP_UNLESS(condition, reason)   \
  if (!(condition)) {                    \
    ::quern::tests::record_skip(reason); \
    return;                              \
  }                                      \
  static_assert(true)

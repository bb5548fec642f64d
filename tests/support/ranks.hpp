// Finds the processes of a run, for tests that kill or stop one.
#pragma once

#include <sys/types.h>

#include <vector>

namespace quern::tests {

std::vector<pid_t> descendants_of(pid_t ancestor);

// The process of an MPI rank among the descendants of `launcher`. Throws if there is none.
pid_t pid_of_rank(pid_t launcher, int rank);

}  // namespace quern::tests

// `quern new`, which starts a user's own job.
#pragma once

#include <vector>

#include <quern/command.hpp>

namespace quern::scaffold {

std::vector<Command> commands();

}  // namespace quern::scaffold

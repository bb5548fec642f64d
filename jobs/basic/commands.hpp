// The classic MapReduce jobs. Each is short enough to read as an example of the API.
#pragma once

#include <vector>

#include <quern/command.hpp>

namespace quern::basic {

std::vector<Command> commands();

Command wordcount_command();
Command wordlength_command();
Command hostsize_command();
Command reverse_graph_command();
Command invert_index_command();
Command grep_command();
Command sort_command();
Command sample_command();

}  // namespace quern::basic

#include "jobs/basic/commands.hpp"

namespace quern::basic {

std::vector<Command> commands() {
  std::vector<Command> all{wordcount_command(),     wordlength_command(),   hostsize_command(),
                           reverse_graph_command(), invert_index_command(), grep_command(),
                           sort_command(),          sample_command()};
  for (Command& command : all) command.group = "Basic jobs";
  return all;
}

}  // namespace quern::basic

// The pages that --help prints.
#pragma once

#include <string>
#include <vector>

#include <quern/command.hpp>

#include "engine/launch/command_line/option_parser.hpp"

namespace quern::launch {

/// The commands whose names begin with `prefix`, by group.
std::string list_commands(const std::string& program, const std::vector<Command>& commands,
                          const std::string& prefix);

/// `typed_name` is all that comes before the arguments, such as "quern index build".
std::string describe_command(const std::string& typed_name, const Command& command,
                             const detail::OptionParser& parser);

}  // namespace quern::launch

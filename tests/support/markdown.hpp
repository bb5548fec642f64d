// The code in the manual's pages.
#pragma once

#include <string>
#include <vector>

namespace quern::tests {

struct CodeBlock {
  std::string language;
  std::vector<std::string> lines{};
};

std::vector<CodeBlock> code_blocks(const std::string& markdown);

struct ShownCommand {
  std::string command;
  std::string output{};
};

// Every line of an `sh` block is a command. In a `console` block each `$ command` is followed by
// what it prints. In both, a backslash continues a command.
std::vector<ShownCommand> commands_in(const CodeBlock& block);

}  // namespace quern::tests

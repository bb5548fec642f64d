#include "tests/support/markdown.hpp"

#include "tests/support/files.hpp"

namespace quern::tests {

std::vector<CodeBlock> code_blocks(const std::string& markdown) {
  std::vector<CodeBlock> blocks;
  bool inside = false;
  for (const auto& line : split(markdown)) {
    if (line.starts_with("```")) {
      inside = !inside;
      if (inside) blocks.push_back({line.substr(3)});
    } else if (inside) {
      blocks.back().lines.push_back(line);
    }
  }
  return blocks;
}

std::vector<ShownCommand> commands_in(const CodeBlock& block) {
  std::vector<ShownCommand> shown;
  if (block.language != "sh" && block.language != "console") return shown;
  for (const std::string& line : block.lines) {
    if (!shown.empty() && shown.back().command.ends_with('\\')) {
      shown.back().command += '\n' + line;
    } else if (block.language == "sh") {
      shown.push_back({line});
    } else if (line.starts_with("$ ")) {
      shown.push_back({line.substr(2)});
    } else {
      shown.at(shown.size() - 1).output += line + '\n';
    }
  }
  return shown;
}

}  // namespace quern::tests

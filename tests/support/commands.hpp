// Runs the commands of a family of jobs inside the test.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include <quern/testing.hpp>

#include "tests/support/catch.hpp"

namespace quern::tests {

// For commands such as "spam train". The first argument is the last word of the name.
class Family {
 public:
  explicit Family(std::vector<Command> commands) : commands_(std::move(commands)) {}

  testing::Outcome succeed(std::vector<std::string> arguments, int workers = 1) const {
    testing::Outcome outcome = run(std::move(arguments), workers);
    INFO(outcome.error);
    REQUIRE(outcome.status == 0);
    return outcome;
  }

  // The message of a run that must end as bad input does.
  std::string refusal(std::vector<std::string> arguments) const {
    const testing::Outcome outcome = run(std::move(arguments), 1);
    INFO(outcome.error);
    CHECK(outcome.status == 2);
    return outcome.error;
  }

 private:
  testing::Outcome run(std::vector<std::string> arguments, int workers) const {
    const auto command = std::ranges::find_if(
        commands_, [&](const Command& each) { return each.name.ends_with(" " + arguments[0]); });
    REQUIRE(command != commands_.end());
    arguments.erase(arguments.begin());
    return testing::run(*command, {workers, std::move(arguments)});
  }

  std::vector<Command> commands_;
};

}  // namespace quern::tests

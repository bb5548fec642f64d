// A cluster made of a real master and modelled workers, network and clock. All that happens in it
// follows from one seed.
#pragma once

#include <cstdint>
#include <string>

namespace quern::tests {

struct SimulationResult {
  std::string violation;  // Empty if every goal came out as it does without faults.
  std::uint64_t workers_lost = 0;
  std::uint64_t tasks_retried = 0;
  std::uint64_t tasks_speculated = 0;
  std::uint64_t messages_from_the_lost = 0;
  std::uint64_t events = 0;
};

// Runs a random plan through deaths, stalls, stragglers, exceptions, damaged outputs, and late and
// repeated messages.
SimulationResult simulate(std::uint64_t seed);

}  // namespace quern::tests

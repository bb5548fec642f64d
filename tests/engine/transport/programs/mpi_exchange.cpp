// Runs one exchange over MPI, and has each rank that passes print "ok".

#include <unistd.h>

#include <csignal>
#include <cstdio>

#include "engine/transport/mpi_transport.hpp"
#include "tests/engine/transport/exchanges.hpp"

namespace {

using namespace std::chrono_literals;
using quern::detail::MpiTransport;
using quern::tests::expect;
using quern::tests::next_message;

void above_two_gibibytes(MpiTransport& transport) {
  constexpr std::size_t size = (std::size_t{2} << 30) + 12'345;
  constexpr std::size_t stride = 4099;
  if (transport.rank() == 0) {
    std::string bytes(size, '\0');
    for (std::size_t i = 0; i < size; i += stride) bytes[i] = quern::tests::pattern_byte(i, 0);
    transport.send(1, std::move(bytes));
    return;
  }
  const std::string bytes = next_message(transport).bytes;
  bool intact = bytes.size() == size;
  for (std::size_t i = 0; intact && i < size; i += stride) {
    intact = bytes[i] == quern::tests::pattern_byte(i, 0);
  }
  expect(intact, "every piece in its place");
}

void idle_rank_rests(MpiTransport& transport) {
  const auto start = std::chrono::steady_clock::now();
  transport.receive(500ms);
  const auto milliseconds = (std::chrono::steady_clock::now() - start) / 1ms;
  expect(static_cast<long>(transport.polls()) < 60 + (milliseconds / 4), "a poll every 5 ms or so");
}

/// Rank 2 dies, and the others pile up messages for it while they talk to each other.
void survivors_carry_on(MpiTransport& transport) {
  if (transport.rank() == 2) {
    next_message(transport);
    next_message(transport);
    std::raise(SIGKILL);
  }
  transport.send(2, "goodbye");
  // Open MPI may abort a rank whose bytes are on their way into a socket at the moment of a death.
  std::this_thread::sleep_for(500ms);
  for (int i = 0; i < 2000; ++i) transport.send(2, std::string(20'000, 'x'));
  for (int i = 0; i < 200; ++i) {
    transport.send(1 - transport.rank(), quern::tests::patterned(100'000, i));
    expect(next_message(transport).bytes == quern::tests::patterned(100'000, i), "an answer");
  }
  expect(!transport.flush(50ms), "the sends to the dead rank to hang");
  transport.abandon(2);
  transport.send(2, "dropped");
  expect(transport.abandoned() == std::vector{2}, "rank 2 to be listed");
}

}  // namespace

int main(int argc, char** argv) try {
  const std::string name = argc > 1 ? argv[1] : "";
  MpiTransport transport;
  if (name == "above_two_gibibytes") {
    above_two_gibibytes(transport);
  } else if (name == "idle_rank_rests") {
    idle_rank_rests(transport);
  } else if (name == "survivors_carry_on") {
    survivors_carry_on(transport);
  } else {
    quern::tests::exchanges().at(name)(transport);
  }
  expect(transport.flush(100s), "all that was sent to arrive");
  std::puts("ok");
  std::fflush(stdout);
  if (!transport.abandoned().empty()) {
    std::this_thread::sleep_for(300ms);  // to acknowledge the other survivor's last message
    ::_exit(0);
  }
  transport.finalize();
} catch (const std::exception& error) {
  std::puts(error.what());
  return 1;
}

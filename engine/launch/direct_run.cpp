#include "engine/launch/direct_run.hpp"

#include <fmt/core.h>

#include <cstdlib>
#include <future>

#include <quern/error.hpp>

#include "engine/launch/signals.hpp"
#include "engine/transport/in_process.hpp"
#include "engine/transport/mpi_transport.hpp"

namespace quern::launch {
namespace {

using namespace std::chrono_literals;

constexpr auto flush_limit = 500ms;
constexpr auto finalize_margin = 5s;

/// Runs the driver. With nobody to start it again, a rank whose task crashes ends the run, which
/// puts its scratch in order while the task's thread is held.
detail::Verdict run_watched(detail::Rank& rank, const Driver& driver) {
  const SignalWatch watch(
      {.interrupt = [&](int signal) { rank.interrupt(signal); },
       .crash = [&](const detail::RunningTask& task,
                    int signal) { rank.fail(rank.report_crash(task, signal)); }});
  return rank.run(driver);
}

/// Whether mpirun lets the other ranks go on when one ends early, MPI_Abort included.
bool recovery_is_on() {
  const char* value = std::getenv("OMPI_MCA_orte_enable_recovery");
  return value != nullptr && std::string_view(value) != "0";
}

/// MPI_Finalize waits for every rank, so one that dies just now would keep the others for ever.
void finalize_within(detail::MpiTransport& transport, std::chrono::duration<double> limit,
                     int status) {
  std::promise<void> finalized;
  const std::jthread watchdog([limit, status, done = finalized.get_future()] {
    if (done.wait_for(limit) == std::future_status::timeout) exit_now(status);
  });
  transport.finalize();
  finalized.set_value();
}

}  // namespace

int run_alone(const Invocation& invocation, Terminal& terminal) {
  const auto transports = detail::in_process_transports(1);
  detail::Rank rank(invocation.settings, *transports.front(), terminal);
  const detail::Verdict verdict = run_watched(rank, invocation.driver);
  terminal.conclude(verdict);
  if (!rank.settled()) exit_now(verdict.status);
  return verdict.status;
}

int run_under_mpi(const Invocation& invocation, const Surroundings& surroundings,
                  Terminal& terminal) {
  detail::MpiTransport transport;
  if (transport.size() < surroundings.size) {
    transport.finalize();
    throw InputError(
        fmt::format("{} tasks were started, but MPI joins only {}; with srun, add --mpi=pmix",
                    surroundings.size, transport.size()));
  }

  detail::Rank rank(invocation.settings, transport, terminal);
  const detail::Verdict verdict = run_watched(rank, invocation.driver);
  const bool is_master = transport.rank() == 0;
  if (is_master || !verdict.error.empty()) terminal.conclude(verdict);
  const bool settled = rank.settled();
  transport.flush(flush_limit);

  const bool left_alone = !is_master && !verdict.error.empty();
  if (verdict.status > 128 || left_alone) exit_now(verdict.status);
  if (verdict.ranks_lost && recovery_is_on()) exit_now(verdict.status);
  if (verdict.ranks_lost && is_master) transport.abort(verdict.status);
  // A worker that ended before that abort, as one that was given up might, would end the whole job.
  if (verdict.ranks_lost) wait_to_be_killed();
  const std::chrono::duration<double> timeout(invocation.settings.worker_timeout);
  finalize_within(transport, timeout + finalize_margin, verdict.status);
  if (!settled) exit_now(verdict.status);
  return verdict.status;
}

}  // namespace quern::launch

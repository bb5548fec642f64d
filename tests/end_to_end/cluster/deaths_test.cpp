// Processes die on one host, and the answer is still right.

#include <csignal>

#include "tests/end_to_end/cluster/trial.hpp"

namespace quern::tests {
namespace {

pid_t parent_of(pid_t process) {
  return std::stoi(output_of({"ps", "-o", "ppid=", "-p", std::to_string(process)}));
}

void check_success(const Trial& trial, const ProcessResult& result) {
  INFO(result.err);
  REQUIRE(result.status == 0);
  for (const std::string& line : split(result.err)) CHECK(line.starts_with("gated_count: "));
  if (result.out.empty()) {
    trial.check_output();
  } else {
    CHECK((result.out == Trial::printed_answer()));
  }
  trial.check_nothing_left();
}

TEST_CASE("a worker is killed during map, shuffle or reduce") {
  const std::string wire = GENERATE("vader", "tcp");
  const std::string phase = GENERATE("map", "shuffle", "reduce");
  INFO(phase << " over " << wire);
  const Trial trial;
  Process job(trial.command({trial.input(), "--np", "3", "--gate", phase, "-o", trial.output()}),
              trial.options(wire));
  trial.await_gate(job, 3);
  ::kill(trial.pid_of(1), SIGKILL);
  trial.open_gate();
  check_success(trial, job.wait());
  CHECK(trial.reported("workers_lost") == 1);
  CHECK(trial.reported("tasks_retried") > 0);
}

TEST_CASE("a worker is stopped") {
  const std::string wire = GENERATE("vader", "tcp");
  const Trial trial;
  Process job(
      trial.command({trial.input(), "--np", "3", "--gate", "shuffle", "--worker-timeout=2"}),
      trial.options(wire));
  trial.await_gate(job, 3);
  ::kill(trial.pid_of(2), SIGSTOP);
  trial.open_gate();
  check_success(trial, job.wait());
  CHECK(trial.reported("workers_lost") == 1);
}

TEST_CASE("a worker that was given up comes back and changes nothing") {
  const Trial trial;
  Process job(trial.command({trial.input(), "--np", "3", "--gate", "reduce", "--worker-timeout=2",
                             "-o", trial.output()}),
              trial.options());
  trial.await_gate(job, 3);
  ::kill(trial.pid_of(1), SIGSTOP);
  REQUIRE(wait_until([&] { return job.err().find("rank 1") != std::string::npos; }));
  trial.open_gate();
  ::kill(trial.pid_of(1), SIGCONT);
  check_success(trial, job.wait());
  // The other two spent longer than the timeout in one task, and were not given up.
  CHECK(trial.reported("workers_lost") == 1);
}

TEST_CASE("all workers die, and rank 0 finishes alone") {
  const Trial trial;
  Process job(trial.command({trial.input(), "--np", "3", "--gate", "shuffle"}), trial.options());
  trial.await_gate(job, 3);
  for (const int rank : {1, 2}) ::kill(trial.pid_of(rank), SIGKILL);
  trial.open_gate();
  check_success(trial, job.wait());
  CHECK(trial.reported("workers_lost") == 2);
}

TEST_CASE("rank 0 is killed, and the relaunch reuses what was done") {
  const std::string wire = GENERATE("vader", "tcp");
  const Trial trial;
  Process job(trial.command({trial.input(), "--np", "3", "--gate", "reduce", "-o", trial.output()}),
              trial.options(wire));
  trial.await_gate(job, 3);
  let_journal_catch_up();
  ::kill(trial.pid_of(0), SIGKILL);
  trial.open_gate();
  check_success(trial, job.wait());
  CHECK(trial.reported("tasks_reused") > 0);
  CHECK_THAT(read_file(trial / "report.json"), contains("rank 0 on"));
}

TEST_CASE("rank 0 is stopped, or mpirun is killed, after standard input was read") {
  const bool stop_master = GENERATE(true, false);
  const Trial trial;
  ProcessOptions options = trial.options();
  options.input = read_file(trial.input());
  Process job(trial.command({"-", "--np", "2", "--gate", "shuffle", "--worker-timeout=2"}),
              options);
  trial.await_gate(job, 2);
  ::kill(stop_master ? trial.pid_of(0) : parent_of(trial.pid_of(0)),
         stop_master ? SIGSTOP : SIGKILL);
  REQUIRE(wait_until([&] { return job.err().find("starting again") != std::string::npos; }));
  trial.open_gate();
  const ProcessResult result = job.wait();
  check_success(trial, result);
  CHECK_THAT(result.err, contains(stop_master ? "was silent for 2 s" : "mpirun ended"));
}

TEST_CASE("rank 0 is killed halfway through printing, and no byte comes twice") {
  const Trial trial;
  // The reader takes a little, and then waits for `go`.
  const std::string script =
      "set -o pipefail; \"$@\" | { dd bs=1 count=100 status=none; until [ -e " + trial / "go" +
      " ]; do sleep 0.01; done; cat; }";
  Process job(in_shell(script, trial.command({trial.input(), "--np", "2", "--gate", "map"})),
              trial.options());
  trial.await_gate(job, 2);
  trial.open_gate();
  REQUIRE(wait_until([&] { return job.out().size() == 100; }));
  ::kill(trial.pid_of(0), SIGKILL);
  write_file(trial / "go", "");
  const ProcessResult result = job.wait();
  check_success(trial, result);
  CHECK_THAT(result.err, contains("starting again"));
}

TEST_CASE("a rank dies before MPI has started") {
  const Trial trial;
  ProcessOptions options = trial.options();
  write_file(trial / "fuse", "");
  options.environment.push_back("DIE_AT_START_AND_REMOVE=" + trial / "fuse");
  const auto result =
      run_process(trial.command({trial.input(), "--np", "2", "--worker-timeout=2"}), options);
  check_success(trial, result);
  CHECK_THAT(result.err, contains("starting again"));
}

TEST_CASE("relaunches are bounded") {
  const Trial trial;
  Process job(trial.command({trial.input(), "--np", "2", "--gate", "map", "--relaunches", "1"}),
              trial.options());
  trial.await_gate(job, 2);
  const pid_t first = trial.pid_of(0);
  ::kill(first, SIGKILL);
  REQUIRE(wait_until([&] { return trial.pid_of(0) != first; }));
  ::kill(trial.pid_of(0), SIGKILL);
  const ProcessResult result = job.wait();
  CHECK(result.status == 1);
  CHECK_THAT(result.err, contains("died; giving up after 2 launches"));
  trial.check_nothing_left();
}

TEST_CASE("the ranks end by themselves when the launcher is killed") {
  const Trial trial;
  Process job(trial.command({trial.input(), "--np", "2", "--gate", "map"}), trial.options("tcp"));
  trial.await_gate(job, 2);
  job.send_signal(SIGKILL);
  CHECK(wait_until([&] { return trial.processes().empty(); }));
}

TEST_CASE("a record that crashes whoever meets it ends the job with its split") {
  const auto [how, ranks] = GENERATE(table<std::string, std::string>(
      {{"segv", ""}, {"overflow", ""}, {"abort", "1"}, {"segv", "5"}}));
  INFO(how << " on " << ranks);
  const Trial trial;
  write_file(trial / "poison.txt", "POISON\n");
  Arguments more = {trial.input(), trial / "poison.txt", "--poison", how};
  if (!ranks.empty()) more.insert(more.end(), {"--np", ranks});
  const ProcessResult result = trial.run(more);
  INFO(result.err);
  CHECK(result.status == 1);
  const auto messages = split(result.err);
  REQUIRE(!messages.empty());
  CHECK(messages.size() <= 4);
  CHECK_THAT(messages.back(), contains("poison.txt") && contains("crash"));
  trial.check_nothing_left();
}

}  // namespace
}  // namespace quern::tests

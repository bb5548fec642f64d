// Threads, --np, a bare mpirun and run_cluster.sh give the same bytes and the same status.

#include "tests/end_to_end/cluster/trial.hpp"
#include "tests/support/paths.hpp"

namespace quern::tests {
namespace {

std::size_t occurrences(const std::string& text, const std::string& part) {
  std::size_t count = 0;
  for (auto at = text.find(part); at != std::string::npos; at = text.find(part, at + 1)) ++count;
  return count;
}

TEST_CASE("every way to run prints the plain count") {
  const Trial trial;
  const Arguments plain = {quern_binary(), "wordcount", trial.input(), "--split-size", "50K"};
  Arguments launched = plain;
  launched.insert(launched.end(), {"--np", "3"});
  Arguments scripted = plain;
  scripted.insert(scripted.begin(), {source_path("run_cluster.sh"), "--np", "2"});
  for (const Arguments& command :
       {plain, launched, under_mpirun(1, plain), under_mpirun(5, plain), scripted}) {
    const ProcessResult result = run_process(command, trial.options());
    INFO(command[0] << " " << command.back() << ": " << result.err);
    CHECK(result.status == 0);
    CHECK((result.out == Trial::answer()));
    CHECK(!result.err.empty());
    CHECK_THAT(result.err, !contains("\033") && !contains("-----"));
  }
  trial.check_nothing_left();
}

TEST_CASE("a plain run does not start MPI") {
  const auto result =
      run_quern({"wordcount", "-q"}, {.input = "a a\n", .environment = {"OMPI_MCA_pml=none"}});
  CHECK(result.out == "a\t2\n");
  CHECK(result.err.empty());
}

TEST_CASE("a failed start is explained") {
  const Trial trial;
  ProcessOptions options = trial.options();
  options.environment.emplace_back("PATH=/nowhere");
  check_failure(run_process(trial.command({trial.input(), "--np", "2"}), options), 1, "mpirun");

  const auto result =
      run_process(trial.command({trial.input(), "--np", "2"}), trial.options("none"));
  CHECK(result.status == 1);
  CHECK_THAT(result.err, contains("MPI_Init") || contains("MPI_INIT"));
  CHECK_THAT(result.err, contains("OMPI_MCA_btl=self,none"));
  trial.check_nothing_left();
}

TEST_CASE("wrong usage and bad input give status 2 and one message on any ranks") {
  const Trial trial;
  check_failure(trial.run({trial / "missing", "--np", "3"}), 2, "missing");
  check_failure(trial.run({"--memory", "lots", "--np", "3"}), 2, "--memory");
  for (const Arguments& arguments :
       {Arguments{trial / "missing"}, Arguments{"--memory", "lots"}, Arguments{"--np", "2"}}) {
    const auto result = run_process(under_mpirun(3, trial.command(arguments)), trial.options());
    INFO(result.err);
    CHECK(result.status == 2);
    CHECK(occurrences(result.err, "gated_count: ") == 1);
  }
}

TEST_CASE("srun without MPI is refused, unless the tasks are separate jobs") {
  const ProcessOptions options = {.input = "a\n",
                                  .environment = {"SLURM_STEP_NUM_TASKS=4", "SLURM_PROCID=0"}};
  check_failure(run_quern({"wordcount"}, options), 2, "--mpi=pmix");
  CHECK(run_quern({"wordcount", "--alone"}, options).out == "a\t1\n");
}

TEST_CASE("arguments reach the ranks as they were typed") {
  const TempFolder folder;
  for (const char* name : {":", "a b", "$HOME;'\"", "-mca"}) folder.write(name, "a\n");
  const auto result = run_quern({"wordcount", "--np", "2", "--", ":", "a b", "$HOME;'\"", "-mca"},
                                {.folder = folder.path()});
  INFO(result.err);
  CHECK(result.out == "a\t4\n");
}

TEST_CASE("standard input and pipes reach the ranks") {
  const auto command = in_shell(R"(echo a | "$@" - <(echo a b) <(echo c | gzip))",
                                {quern_binary(), "wordcount", "--np", "2"});
  CHECK(output_of(command) == "a\t2\nb\t1\nc\t1\n");
}

TEST_CASE("a closed pipe ends the job quietly") {
  const Trial trial;
  for (const Arguments& arguments :
       {Arguments{trial.input()}, Arguments{trial.input(), "--np", "2"}}) {
    const auto result = run_process(
        in_shell("set -o pipefail; \"$@\" | head -n 1", trial.command(arguments)), trial.options());
    CHECK(result.status == 0);
    CHECK(result.out == "counts\n");
    CHECK(result.err.empty());
  }
  trial.check_nothing_left();
}

TEST_CASE("a run on one host listens on loopback only") {
  const Trial trial;
  Process job(trial.command({trial.input(), "--np", "2", "--gate", "map"}), trial.options("tcp"));
  trial.await_gate(job, 2);
  int listeners = 0;
  for (const std::string& line : split(output_of({"ss", "--no-header", "-ltnp"}))) {
    for (const pid_t process : trial.processes()) {
      if (line.find("pid=" + std::to_string(process) + ",") == std::string::npos) continue;
      CHECK_THAT(line, contains(" 127.0.0.1:") || contains("%lo:"));
      ++listeners;
    }
  }
  CHECK(listeners >= 2);
  trial.open_gate();
  CHECK(job.wait().status == 0);
}

TEST_CASE("a terminal shows a progress bar, which is erased at the end") {
  const Trial trial;
  for (const std::string ranks : {"", " --np 2"}) {
    output_of({"rm", "-f", trial / "marks/open"});
    const std::string line = helper_program("gated_count") + " " + trial.input() + ranks +
                             " --gate map --split-size 20K --marks " + trial / "marks >/dev/null";
    ProcessOptions options = trial.options();
    options.environment.emplace_back("TERM=xterm");
    Process job({"script", "-qefc", line, "/dev/null"}, options);
    CHECK(wait_until([&] { return job.out().find(" tasks") != std::string::npos; }));
    trial.open_gate();
    const ProcessResult result = job.wait();
    CHECK(result.status == 0);
    const std::size_t last_bar = result.out.rfind("\r\033[K[");
    CHECK(result.out.find("\r\033[K", last_bar + 1) != std::string::npos);
  }
}

}  // namespace
}  // namespace quern::tests

// Four hosts in network namespaces, which share only the input and the output.

#include "tests/end_to_end/cluster/trial.hpp"
#include "tests/support/paths.hpp"

namespace quern::tests {
namespace {

class FourHosts {
 public:
  explicit FourHosts(const Trial& trial) : trial_(trial), network_(script({"up"})) {
    wait_until([&] { return exists(trial / "net/hostfile") || !network_.running(); });
    INFO(network_.err());
    REQUIRE(network_.running());
  }

  static bool possible() {
    return run_process({"unshare", "--net", "--mount", "--pid", "--fork", "--mount-proc", "ip",
                        "link", "add", "bridge0", "type", "bridge"})
               .status == 0;
  }

  /// The trial's command on one rank a host; rank N is on host N + 1.
  Arguments command(const Arguments& more, const std::string& program = {}) const {
    Arguments words = trial_.command(more);
    if (!program.empty()) words[0] = program;
    words.insert(words.begin(), "run");
    words.insert(words.end(), {"--hostfile", trial_ / "net/hostfile", "--worker-timeout", "2"});
    return script(words);
  }

  ProcessOptions options() const { return trial_.options("tcp"); }
  void strike(const std::string& how, const std::string& host) const {
    output_of(script({how, host}));
  }

  /// A path that means another file on each host, and that file.
  std::string local(const std::string& name) const { return trial_ / "net/local/" + name; }
  std::string on(const std::string& host, const std::string& name) const {
    return trial_ / "net/disks/" + host + "/" + name;
  }

 private:
  Arguments script(Arguments words) const {
    words.insert(words.begin(), {source_path("tests/end_to_end/cluster/hosts.sh"), trial_ / "net"});
    return words;
  }

  const Trial& trial_;
  Process network_;
};

#define SKIP_WITHOUT_HOSTS() SKIP_UNLESS(FourHosts::possible(), "network namespaces need root")

TEST_CASE("a host is killed or its link is cut") {
  SKIP_WITHOUT_HOSTS();
  const std::string how = GENERATE("kill", "cut");
  const std::string host = GENERATE("h3", "h1");
  INFO(how << " " << host);
  const Trial trial;
  const FourHosts hosts(trial);
  Process job(hosts.command({trial.input(), "--gate", "shuffle", "-o", trial.output()}),
              hosts.options());
  trial.await_gate(job, 4);
  if (host == "h1") let_journal_catch_up();
  hosts.strike(how, host);
  trial.open_gate();

  const ProcessResult result = job.wait();
  INFO(result.err);
  REQUIRE(result.status == 0);
  trial.check_output();
  CHECK_THAT(result.err, contains(host));
  if (host == "h1") {
    CHECK_THAT(result.err, contains("h1 cannot be reached; starting again on 3 ranks"));
    CHECK(trial.reported("tasks_reused") > 0);
  } else {
    CHECK(trial.reported("workers_lost") == 1);
  }
  for (const std::string& name : list_folder(hosts.on("h2", "tmp"))) {
    CHECK_THAT(name, !contains("quern"));
  }
  CHECK(wait_until([&] { return trial.processes().empty(); }));
}

TEST_CASE("standard input and output cross the network, and a host that is down is left out") {
  SKIP_WITHOUT_HOSTS();
  const Trial trial;
  const FourHosts hosts(trial);
  hosts.strike("kill", "h2");
  ProcessOptions options = hosts.options();
  options.input = read_file(trial.input());
  const ProcessResult result = run_process(hosts.command({"-"}), options);
  check_failure(result, 0, "h2 cannot be reached");
  CHECK((result.out == Trial::printed_answer()));

  check_failure(run_process(hosts.command({trial.input(), "--node-local"}), hosts.options()), 1,
                "cannot reach h2");
}

TEST_CASE("an input that is missing on one host is named, or read where it lies") {
  SKIP_WITHOUT_HOSTS();
  const Trial trial;
  const FourHosts hosts(trial);
  const std::string text = read_file(trial.input());
  for (const char* host : {"h1", "h2", "h4"}) write_file(hosts.on(host, "copy.txt"), text);
  const auto result = run_process(hosts.command({hosts.local("copy.txt")}), hosts.options());
  check_failure(result, 2, hosts.local("copy.txt"));
  CHECK_THAT(result.err, contains("h3"));

  const std::size_t middle = text.find('\n', text.size() / 2) + 1;
  write_file(hosts.on("h2", "logs/today"), text.substr(0, middle));
  write_file(hosts.on("h4", "logs/today"), text.substr(middle));
  CHECK((output_of(hosts.command({hosts.local("logs"), "--node-local"}), hosts.options()) ==
         Trial::printed_answer()));
}

TEST_CASE("a program that is missing on one host is named") {
  SKIP_WITHOUT_HOSTS();
  const Trial trial;
  const FourHosts hosts(trial);
  for (const std::string& copy :
       {hosts.local("job"), hosts.on("h1", "job"), hosts.on("h2", "job"), hosts.on("h4", "job")}) {
    output_of({"cp", helper_program("gated_count"), copy});
  }
  check_failure(run_process(hosts.command({trial.input()}, hosts.local("job")), hosts.options()), 2,
                "host h3 cannot run " + hosts.local("job"));
  CHECK(wait_until([&] { return trial.processes().empty(); }));
}

}  // namespace
}  // namespace quern::tests

// A word count on real processes, in a folder of its own, with its true answer beside it.
#pragma once

#include <memory>
#include <string>

#include "tests/support/catch.hpp"
#include "tests/support/files.hpp"
#include "tests/support/process.hpp"

namespace quern::tests {

class Trial {
 public:
  static constexpr int lines = 6000;

  Trial();
  Trial(const Trial&) = delete;
  Trial& operator=(const Trial&) = delete;
  /// Kills whatever a failed test has left running.
  ~Trial();

  std::string operator/(std::string_view name) const { return folder_ / name; }
  std::string input() const { return folder_ / "input.txt"; }
  std::string output() const { return folder_ / "out"; }

  /// The rows that a plain count gives.
  static const std::string& answer();
  /// What programs/gated_count.cpp prints without -o.
  static std::string printed_answer() { return "counts\n" + answer(); }

  /// programs/gated_count.cpp with these inputs and options: about 30 map and 12 reduce tasks, and
  /// one thread a rank.
  Arguments command(const Arguments& more) const;

  /// Temporary files go to the trial's folder. `wire` is Open MPI's "vader" or "tcp".
  ProcessOptions options(const std::string& wire = "vader") const;

  ProcessResult run(const Arguments& more) const { return run_process(command(more), options()); }

  /// Waits until this many ranks stand at the gate.
  void await_gate(Process& job, int ranks) const;
  pid_t pid_of(int rank) const;
  void open_gate() const;

  /// A number in the JSON report.
  long reported(const std::string& name) const;

  /// Checks that -o holds the answer, in part files that equal those of an undisturbed run.
  void check_output() const;

  /// Checks that no process of the job is left, and no file in the temporary folder.
  void check_nothing_left() const;
  std::vector<pid_t> processes() const;

 private:
  TempFolder folder_;
};

/// `command` as "$@" of a shell script.
Arguments in_shell(const std::string& script, const Arguments& command);

/// Checks the status, and that standard error is one line that has `part` in it.
void check_failure(const ProcessResult& result, int status, const std::string& part);

/// Until a run is a second old it keeps no journal.
void let_journal_catch_up();

}  // namespace quern::tests

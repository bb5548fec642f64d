// Runs programs, never through a shell.
#pragma once

#include <sys/types.h>

#include <chrono>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "tests/support/files.hpp"

namespace quern::tests {

using Arguments = std::vector<std::string>;

struct ProcessOptions {
  std::string input{};                     // standard input, which is a pipe
  std::vector<std::string> environment{};  // NAME=VALUE, added to our own
  std::string folder{};                    // the working folder; ours if empty
  std::chrono::seconds timeout{120};
};

struct ProcessResult {
  int status = 0;  // 128 + N after signal N
  std::string out;
  std::string err;
  long peak_memory_kib = 0;  // of the largest process; never below the test's own peak so far
};

// A program running in the background, in a process group of its own. Destruction ends the group.
class Process {
 public:
  // command[0] is looked for on the PATH. Throws if it cannot be started.
  explicit Process(const Arguments& command, const ProcessOptions& options = {});
  ~Process();
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;

  pid_t pid() const { return pid_; }
  bool running();
  void send_signal(int number) const;

  // What the program has written so far.
  std::string out() const { return read_file(streams_ / "out"); }
  std::string err() const { return read_file(streams_ / "err"); }

  // Throws, quoting standard error, if the program outlasts its timeout.
  ProcessResult wait();

 private:
  TempFolder streams_;
  std::string name_;
  std::chrono::milliseconds timeout_;
  pid_t pid_ = 0;
  std::optional<ProcessResult> result_;
};

ProcessResult run_process(const Arguments& command, const ProcessOptions& options = {});

// Runs build/quern with these arguments.
ProcessResult run_quern(Arguments arguments, const ProcessOptions& options = {});

// Runs a command that has to succeed, and returns its standard output. Throws otherwise.
std::string output_of(const Arguments& command, const ProcessOptions& options = {});

// `command` under a bare mpirun on this host, allowed as root and with more ranks than cores.
Arguments under_mpirun(int ranks, const Arguments& command);

// Polls until `condition` holds. Returns false if the time ran out first.
bool wait_until(const std::function<bool()>& condition,
                std::chrono::milliseconds timeout = std::chrono::seconds(60));

}  // namespace quern::tests

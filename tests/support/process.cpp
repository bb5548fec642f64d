#include "tests/support/process.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <stdexcept>
#include <system_error>
#include <thread>

#include "tests/support/paths.hpp"

namespace quern::tests {
namespace {

std::vector<char*> null_terminated(std::vector<std::string>& strings) {
  std::vector<char*> pointers;
  pointers.reserve(strings.size() + 1);
  for (auto& text : strings) pointers.push_back(text.data());
  pointers.push_back(nullptr);
  return pointers;
}

std::vector<std::string> environment_with(const std::vector<std::string>& added) {
  std::vector<std::string> all = added;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view inherited = *entry;
    const auto name = inherited.substr(0, inherited.find('=') + 1);
    const auto replaces_it = [&](const std::string& own) { return own.starts_with(name); };
    if (std::none_of(added.begin(), added.end(), replaces_it)) all.emplace_back(inherited);
  }
  return all;
}

// Returns the reading end of a pipe that gives `input`. Its writer ends when the reader does.
int pipe_from(std::string input) {
  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) {
    throw std::system_error(errno, std::generic_category(), "pipe");
  }
  std::thread([input = std::move(input), end = ends[1]] {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, nullptr);  // a program that stops reading causes SIGPIPE
    for (std::string_view rest = input; !rest.empty();) {
      const ssize_t written = ::write(end, rest.data(), rest.size());
      if (written < 0) break;
      rest.remove_prefix(static_cast<std::size_t>(written));
    }
    ::close(end);
  }).detach();
  return ends[0];
}

pid_t spawn(Arguments command, const ProcessOptions& options, const TempFolder& streams) {
  const int input = pipe_from(options.input);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, streams.write("out", "").c_str(),
                                   O_WRONLY | O_APPEND, 0);
  posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, streams.write("err", "").c_str(),
                                   O_WRONLY | O_APPEND, 0);
  if (!options.folder.empty()) {
    posix_spawn_file_actions_addchdir_np(&actions, options.folder.c_str());
  }

  // A test run in the background inherits an ignored SIGINT, which the program must not.
  sigset_t all;
  sigfillset(&all);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigdefault(&attributes, &all);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGDEF);

  auto environment = environment_with(options.environment);
  pid_t pid = 0;
  const int error =
      posix_spawnp(&pid, command.front().c_str(), &actions, &attributes,
                   null_terminated(command).data(), null_terminated(environment).data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  ::close(input);
  if (error != 0) throw std::system_error(error, std::generic_category(), command.front());
  return pid;
}

}  // namespace

Process::Process(const Arguments& command, const ProcessOptions& options)
    : name_(command.at(0)), timeout_(options.timeout), pid_(spawn(command, options, streams_)) {}

Process::~Process() {
  if (!running()) return;
  // SIGTERM first, so that a launcher can end ranks that are outside the group.
  ::kill(-pid_, SIGTERM);
  if (wait_until([this] { return !running(); }, std::chrono::seconds(5))) return;
  ::kill(-pid_, SIGKILL);
  ::waitpid(pid_, nullptr, 0);
}

bool Process::running() {
  if (result_) return false;
  int status = 0;
  rusage usage{};
  if (::wait4(pid_, &status, WNOHANG, &usage) != pid_) return true;
  result_.emplace();
  result_->status = WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
  result_->peak_memory_kib = usage.ru_maxrss;
  return false;
}

void Process::send_signal(int number) const {
  if (!result_) ::kill(pid_, number);
}

ProcessResult Process::wait() {
  wait_until([this] { return !running(); }, timeout_);
  if (!result_) throw std::runtime_error(fmt::format("{} timed out:\n{}", name_, err()));
  return {result_->status, out(), err(), result_->peak_memory_kib};
}

ProcessResult run_process(const Arguments& command, const ProcessOptions& options) {
  return Process(command, options).wait();
}

ProcessResult run_quern(Arguments arguments, const ProcessOptions& options) {
  arguments.insert(arguments.begin(), quern_binary());
  return run_process(arguments, options);
}

std::string output_of(const Arguments& command, const ProcessOptions& options) {
  ProcessResult result = run_process(command, options);
  if (result.status != 0) {
    throw std::runtime_error(fmt::format("{} exited with {}:\n{:.4000}\n{}", command.front(),
                                         result.status, result.out, result.err));
  }
  return std::move(result.out);
}

Arguments under_mpirun(int ranks, const Arguments& command) {
  Arguments all{"mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none"};
  all.insert(all.end(), {"--mca", "btl", "self,vader", "--mca", "pml", "ob1"});
  all.insert(all.end(), {"--mca", "btl_vader_single_copy_mechanism", "none"});
  all.insert(all.end(), {"--mca", "oob_tcp_if_include", "lo", "-np", std::to_string(ranks)});
  all.insert(all.end(), command.begin(), command.end());
  return all;
}

bool wait_until(const std::function<bool()>& condition, std::chrono::milliseconds timeout) {
  const auto deadline = std::chrono::steady_clock::now() + timeout;
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
  return true;
}

}  // namespace quern::tests

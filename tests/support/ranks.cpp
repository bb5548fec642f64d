#include "tests/support/ranks.hpp"

#include <algorithm>
#include <map>
#include <stdexcept>
#include <string>

#include "tests/support/files.hpp"

namespace quern::tests {
namespace {

// Empty if the process has ended.
std::string proc_file(const std::string& pid, const char* name) {
  try {
    return read_file("/proc/" + pid + "/" + name);
  } catch (const std::runtime_error&) {
    return {};
  }
}

}  // namespace

std::vector<pid_t> descendants_of(pid_t ancestor) {
  std::map<pid_t, std::vector<pid_t>> children;
  for (const auto& name : list_folder("/proc")) {
    if (name.find_first_not_of("0123456789") != std::string::npos) continue;
    const std::string status = proc_file(name, "status");
    const std::size_t label = status.find("\nPPid:");
    if (label == std::string::npos) continue;
    children[std::stoi(status.substr(label + 6))].push_back(std::stoi(name));
  }
  std::vector<pid_t> found = children[ancestor];
  for (std::size_t next = 0; next < found.size(); ++next) {
    for (const pid_t child : children[found[next]]) found.push_back(child);
  }
  return found;
}

pid_t pid_of_rank(pid_t launcher, int rank) {
  const std::string wanted = "OMPI_COMM_WORLD_RANK=" + std::to_string(rank);
  for (const pid_t pid : descendants_of(launcher)) {
    const auto environment = split(proc_file(std::to_string(pid), "environ"), '\0');
    if (std::ranges::find(environment, wanted) != environment.end()) return pid;
  }
  throw std::runtime_error("rank " + std::to_string(rank) + " is not running");
}

}  // namespace quern::tests

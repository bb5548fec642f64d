#include "engine/shuffle/scratch.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <system_error>

#include <fmt/core.h>

namespace quern::detail {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view temporary_prefix = "temporary-";

// Scratch is usually in a folder that all users may write to, where a name proves nothing.
bool is_private_folder(const std::string& path) {
  struct stat status{};
  return lstat(path.c_str(), &status) == 0 && S_ISDIR(status.st_mode) &&
         status.st_uid == geteuid() && (status.st_mode & 077) == 0;
}

void make_private_folder(const std::string& path) {
  if (is_private_folder(path)) return;
  std::error_code ignored;
  fs::create_directories(fs::path(path).parent_path(), ignored);
  if (mkdir(path.c_str(), 0700) != 0 && errno != EEXIST) {
    const int cause = errno;
    throw std::system_error(cause, std::generic_category(), "cannot create scratch folder " + path);
  }
  if (!is_private_folder(path)) {
    throw std::runtime_error("scratch folder " + path + " is not private to this user");
  }
}

std::vector<std::string> names_in(const std::string& folder) {
  std::vector<std::string> names;
  if (!is_private_folder(folder)) return names;
  std::error_code error;
  for (fs::directory_iterator entry(folder, error), end; !error && entry != end;
       entry.increment(error)) {
    names.push_back(entry->path().filename());
  }
  return names;
}

}  // namespace

std::string Scratch::folder_for(const std::string& option, std::uint64_t run_id) {
  const char* variable = std::getenv("TMPDIR");  // NOLINT(concurrency-mt-unsafe): never set here
  const std::string usual = variable != nullptr && *variable != '\0' ? variable : "/tmp";
  return fs::absolute(option.empty() ? usual : option) / fmt::format("quern-{:016x}", run_id);
}

void Scratch::open(std::string folder, int rank, std::uint32_t launch) {
  const std::scoped_lock lock(mutex_);
  folder_ = std::move(folder);
  own_prefix_ = fmt::format("{}{}-{}-", temporary_prefix, launch, rank);
}

void Scratch::prepare_folder() const {
  if (closed_) throw std::runtime_error("the run has ended");
  // Checked each time, because a rank that leaves the run removes the folder if it is empty.
  make_private_folder(folder_);
}

std::string Scratch::temporary_path() {
  const std::scoped_lock lock(mutex_);
  prepare_folder();
  return fmt::format("{}/{}{}", folder_, own_prefix_, names_given_++);
}

std::string Scratch::shared_path(const std::string& name) {
  const std::scoped_lock lock(mutex_);
  prepare_folder();
  return fmt::format("{}/{}{}", folder_, temporary_prefix, name);
}

std::string Scratch::output_path(const AttemptId& attempt) const {
  const std::scoped_lock lock(mutex_);
  return fmt::format("{}/output-{}-{}-{}", folder_, attempt.task.stage, attempt.task.index,
                     attempt.number);
}

std::vector<AttemptId> Scratch::list_outputs() const {
  const std::scoped_lock lock(mutex_);
  std::vector<AttemptId> outputs;
  for (const std::string& name : names_in(folder_)) {
    AttemptId id;
    // NOLINTNEXTLINE(bugprone-unchecked-string-to-number-conversion): a misread name fails to open
    if (std::sscanf(name.c_str(), "output-%u-%u-%u", &id.task.stage, &id.task.index, &id.number) ==
        3) {
      outputs.push_back(id);
    }
  }
  std::ranges::sort(outputs);
  return outputs;
}

void Scratch::close(Clean clean) {
  const std::scoped_lock lock(mutex_);
  closed_ = true;
  if (folder_.empty()) return;
  const std::string_view prefix = clean == Clean::own_temporaries   ? own_prefix_
                                  : clean == Clean::all_temporaries ? temporary_prefix
                                                                    : std::string_view();
  std::error_code ignored;  // The host's other ranks are removing the same files.
  for (const std::string& name : names_in(folder_)) {
    if (name.starts_with(prefix)) fs::remove_all(fs::path(folder_) / name, ignored);
  }
  rmdir(folder_.c_str());
}

TemporaryPath::~TemporaryPath() {
  std::error_code ignored;
  if (!path_.empty()) fs::remove_all(path_, ignored);
}

}  // namespace quern::detail

#include "engine/io/output_area.hpp"

#include <fcntl.h>

#include <cstdio>
#include <filesystem>
#include <system_error>
#include <thread>

#include <fmt/core.h>
#include <quern/error.hpp>

namespace quern::detail {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void cannot_write(const std::string& output, std::error_code cause) {
  throw std::system_error(cause, "cannot write the output " + output);
}

/// Absolute and without links, so that every rank means the same place by it.
fs::path resolve_output(const std::string& output) {
  std::error_code error;
  fs::path path = fs::weakly_canonical(fs::absolute(output), error);
  if (error) cannot_write(output, error);
  return path.has_filename() ? path : path.parent_path();
}

bool rename_with(unsigned flags, const std::string& from, const std::string& to) {
  return renameat2(AT_FDCWD, from.c_str(), AT_FDCWD, to.c_str(), flags) == 0;
}

}  // namespace

std::string WorkFolder::attempt(const AttemptId& id) const {
  return fmt::format("{}/{}-{}-{}", attempts(), id.task.stage, id.task.index, id.number);
}

OutputArea::OutputArea(const Settings& settings, std::chrono::duration<double> patience)
    : settings_(settings), target_(resolve_output(settings.output)) {
  const fs::path target(target_);
  work_.path = target.parent_path() / ("." + target.filename().string() + ".quern");
  // A run that died between the two renames of commit() has left the earlier output here.
  std::error_code ignored;
  if (!fs::exists(target, ignored)) fs::rename(work_.path + "/replaced", target, ignored);
  check_target();
  lock(patience);
}

void OutputArea::check_target() const {
  const fs::path target(target_);
  const std::string& name = settings_.output;
  std::error_code ignored;
  if (!fs::exists(target, ignored)) return;
  if (!settings_.overwrite) {
    throw InputError(fmt::format("the output {} exists already; --overwrite replaces it", name));
  }
  if (settings_.output_is_file) {
    if (fs::is_regular_file(target)) return;
    throw InputError(fmt::format("the output {} is not a file, so it is not replaced", name));
  }
  const bool is_ours =
      fs::exists(target / "_SUCCESS", ignored) && fs::exists(target / "_report.json");
  if (!fs::is_directory(target) || !(is_ours || fs::is_empty(target))) {
    throw InputError(
        fmt::format("the output {} is not a folder that Quern wrote, so it is not replaced", name));
  }
}

void OutputArea::lock(std::chrono::duration<double> patience) {
  const auto deadline = std::chrono::steady_clock::now() + patience;
  while (true) {
    std::error_code error;
    fs::create_directories(work_.path, error);
    if (error) cannot_write(settings_.output, error);
    lock_ = File::append_to(work_.lock(), File::Access::shared);
    // The last holder may have removed the folder on its way out.
    if (lock_->try_lock() && fs::exists(lock_->path())) return;
    if (std::chrono::steady_clock::now() > deadline) {
      throw InputError(fmt::format("another run is writing the output {}", settings_.output));
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
  }
}

void OutputArea::prepare(bool resuming) const {
  remove_attempts();
  if (!resuming) {
    for (const auto& entry : fs::directory_iterator(work_.path)) {
      if (entry.path() != work_.lock() && entry.path() != work_.journal()) fs::remove_all(entry);
    }
  }
  std::error_code error;
  fs::create_directory(work_.attempts(), error);
  if (!error && !settings_.output_is_file) fs::create_directory(work_.output(), error);
  if (error) cannot_write(settings_.output, error);
}

void OutputArea::protect_input(const std::string& path) const {
  std::error_code error;
  if (!settings_.overwrite || !fs::exists(target_, error)) return;
  const std::string input = fs::canonical(path, error);
  if (!error && (input == target_ || input.starts_with(target_ + "/"))) {
    throw InputError(
        fmt::format("the output {} would replace the input {}", settings_.output, path));
  }
}

void OutputArea::commit() const {
  const std::string built = work_.output();
  if (settings_.output_is_file) {
    if (!fs::exists(built))
      throw std::runtime_error("the job wrote nothing to " + settings_.output);
    File::open(built).sync();
  } else {
    File::create(built + "/_SUCCESS", File::Access::shared).close();
  }
  check_target();  // The run may have been long.
  // Once the output has moved, the journal would describe files that are gone.
  fs::remove(work_.journal());

  if (!settings_.output_is_file && fs::exists(target_)) {
    if (rename_with(RENAME_EXCHANGE, built, target_)) return;
    fs::rename(target_, work_.path + "/replaced");  // NFS can't exchange two folders.
  }
  std::error_code error;
  fs::rename(built, target_, error);
  if (!error) return;
  std::error_code ignored;
  fs::rename(work_.path + "/replaced", target_, ignored);
  cannot_write(settings_.output, error);
}

void OutputArea::remove_attempts() const {
  std::error_code ignored;
  fs::remove_all(work_.attempts(), ignored);
}

void OutputArea::remove_work_folder() const {
  // A task that has not yet noticed the end may add a file in between.
  std::error_code error;
  for (int tries = 0; tries < 3 && fs::exists(work_.path, error); ++tries) {
    fs::remove_all(work_.path, error);
  }
}

}  // namespace quern::detail

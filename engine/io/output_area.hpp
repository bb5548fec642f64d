#pragma once

// Output is built in a hidden folder beside its final place, and moves there by one rename:
//
//   .NAME.quern/output     what becomes NAME
//   .NAME.quern/attempts/  what tasks are writing; rank 0 moves the winners into output
//   .NAME.quern/journal    for --resume
//   .NAME.quern/lock       held while a run lasts

#include <chrono>
#include <optional>
#include <string>

#include "engine/io/file.hpp"
#include "engine/master/ids.hpp"
#include "engine/runtime/settings.hpp"

namespace quern::detail {

struct WorkFolder {
  std::string path;  ///< Empty without `-o`.

  std::string output() const { return path + "/output"; }
  std::string attempts() const { return path + "/attempts"; }
  std::string attempt(const AttemptId& id) const;
  std::string lock() const { return path + "/lock"; }
  std::string journal() const { return path + "/journal"; }

  auto fields() { return std::tie(path); }
};

/// Rank 0's hold on the place that `-o` names.
class OutputArea {
 public:
  /// Throws InputError if the output may not be written, or another run holds it for `patience`.
  OutputArea(const Settings& settings, std::chrono::duration<double> patience);

  const WorkFolder& work() const { return work_; }

  /// Makes the work folder ready for tasks. Unless `resuming`, what an earlier run left there goes.
  void prepare(bool resuming) const;
  /// Throws InputError if committing would replace the file at `path`.
  void protect_input(const std::string& path) const;

  /// Puts the output in its place. Until this succeeds, an earlier output is whole.
  void commit() const;
  void remove_attempts() const;
  void remove_work_folder() const;

 private:
  void check_target() const;
  void lock(std::chrono::duration<double> patience);

  const Settings& settings_;
  std::string target_;
  WorkFolder work_;
  std::optional<File> lock_;
};

}  // namespace quern::detail

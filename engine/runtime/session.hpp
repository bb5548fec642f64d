#pragma once
// DRAFT: these methods stay as they are; more arrive with the runtime.

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "engine/runtime/settings.hpp"

namespace quern::detail {

/// What identifies an input file's contents to a resumed run.
struct InputStamp {
  std::string host;  ///< Empty unless the file is on that host alone.
  std::string path;
  std::uint64_t size = 0;
  std::uint64_t version = 0;  ///< The time of last change, or a spooled stream's checksum.

  auto fields() { return std::tie(host, path, size, version); }
  bool operator==(const InputStamp&) const = default;
};

struct SpooledStream {
  std::string path;  ///< In scratch, on rank 0's host.
  std::uint64_t size = 0;
  std::uint64_t checksum = 0;
};

class Session {
 public:
  const Settings& settings() const;
  int rank() const;
  const std::string& host() const;

  /// Runs `compute` on rank 0 and returns the result everywhere. A resumed run computes it again.
  std::string share(const std::function<std::string()>& compute);
  /// As share(), and `merge` is given what every living rank contributed, by rank.
  std::string share(
      std::string contribution,
      const std::function<std::string(std::vector<std::optional<std::string>>)>& merge);

  /// On rank 0, within share(): refuses an input that the output would replace, and on resuming one
  /// that has changed.
  void register_inputs(const std::vector<InputStamp>& inputs);
  /// On rank 0, within share(): copies standard input ("-") or a pipe to scratch.
  SpooledStream spool(const std::string& path);

  /// On rank 0, once the driver has returned, `lines` gives the summary's opening lines. It may
  /// read counters and accumulators, but not run actions.
  void on_summary(std::function<std::vector<std::string>()> lines);
};

}  // namespace quern::detail

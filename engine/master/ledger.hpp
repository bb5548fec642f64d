#pragma once

#include <map>
#include <optional>

#include <quern/shared_values.hpp>

#include "engine/master/journal.hpp"
#include "engine/report/run_report.hpp"

namespace quern::detail {

/// The account of a run's finished work, over all its launches: counters, accumulators and figures
/// for the report, with each task counted once. With `-o` it is kept in the journal too.
/// Not thread-safe.
class Ledger {
 public:
  /// `history` is what earlier launches did, as far as it is reused.
  void open(std::optional<Journal> journal, History history);
  const History& history() const { return history_; }
  void write(const JournalEntry& entry);
  void close_journal() { journal_.reset(); }

  void add_accumulator(MergeBytes merge) { merges_.push_back(std::move(merge)); }

  /// Also counts its tasks that earlier launches finished. `input_bytes` has one entry a task.
  void add_stage(StageId id, StageReport report, std::vector<std::uint64_t> input_bytes);
  const StageReport& stage(StageId id) const { return stages_.at(id).report; }

  void task_started(StageId id, Seconds now);
  void task_reused(StageId id) { ++stages_.at(id).report.tasks_reused; }
  void task_finished(const TaskDone& done, Seconds now);

  /// `incidents` are those of this launch.
  void update(Incidents incidents);
  void note_event(const std::string& text);

  Tallies tallies() const;
  void fill(RunReport& report) const;

 private:
  struct Stage {
    StageReport report;
    std::vector<std::uint64_t> input_bytes;
    std::vector<bool> counted;
  };

  void count(const TaskDone& done);

  std::optional<Journal> journal_;
  History history_;
  std::map<StageId, Stage> stages_;
  std::map<std::string, std::int64_t> counters_;
  std::vector<MergeBytes> merges_;
  std::map<std::uint64_t, std::string> accumulators_;
  Incidents incidents_;
  std::vector<std::string> events_;
};

}  // namespace quern::detail

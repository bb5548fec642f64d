#include "engine/master/ledger.hpp"

namespace quern::detail {

void Ledger::open(std::optional<Journal> journal, History history) {
  journal_ = std::move(journal);
  history_ = std::move(history);
  // Workers may have been lost before the journal was open.
  for (const std::string& event : events_) write(EventNoted{event});
  events_.insert(events_.begin(), history_.events.begin(), history_.events.end());
}

void Ledger::write(const JournalEntry& entry) {
  if (journal_) journal_->append(entry);
}

void Ledger::add_stage(StageId id, StageReport report, std::vector<std::uint64_t> input_bytes) {
  const std::size_t tasks = input_bytes.size();
  stages_[id] = {std::move(report), std::move(input_bytes), std::vector<bool>(tasks)};
  for (auto done = history_.tasks.lower_bound({id, 0});
       done != history_.tasks.end() && done->first < TaskId{id, static_cast<std::uint32_t>(tasks)};
       ++done) {
    count(done->second);
  }
}

void Ledger::task_started(StageId id, Seconds now) {
  StageReport& report = stages_.at(id).report;
  if (report.started < 0) report.started = report.ended = now;
}

void Ledger::task_finished(const TaskDone& done, Seconds now) {
  write(done);
  stages_.at(done.attempt.task.stage).report.ended = now;
  count(done);
}

void Ledger::count(const TaskDone& done) {
  const auto& [stage_id, index] = done.attempt.task;
  Stage& stage = stages_.at(stage_id);
  if (stage.counted[index]) return;
  stage.counted[index] = true;

  stage.report.bytes_read += stage.input_bytes[index];
  stage.report.records += done.result.records;
  stage.report.bytes += done.result.bytes;
  stage.report.bytes_spilled += done.result.bytes_spilled;
  for (const auto& [name, amount] : done.result.tallies.counters) counters_[name] += amount;
  for (const auto& [accumulator, addition] : done.result.tallies.accumulators) {
    const auto [total, is_first] = accumulators_.try_emplace(accumulator, addition);
    if (!is_first) total->second = merges_.at(accumulator)(total->second, addition);
  }
}

void Ledger::update(Incidents incidents) {
  incidents.workers_lost += history_.incidents.workers_lost;
  incidents.tasks_retried += history_.incidents.tasks_retried;
  incidents.tasks_speculated += history_.incidents.tasks_speculated;
  if (std::exchange(incidents_, incidents) != incidents) write(incidents);
}

void Ledger::note_event(const std::string& text) {
  constexpr std::size_t most_events = 1000;
  if (events_.size() >= most_events) return;
  events_.push_back(text);
  write(EventNoted{text});
}

Tallies Ledger::tallies() const {
  return {{counters_.begin(), counters_.end()}, {accumulators_.begin(), accumulators_.end()}};
}

void Ledger::fill(RunReport& report) const {
  report.incidents = incidents_;
  report.events = events_;
  for (const auto& [name, value] : counters_) report.counters[name] += value;
  for (const auto& [id, stage] : stages_) report.stages.push_back(stage.report);
}

}  // namespace quern::detail

#pragma once

#include <atomic>
#include <map>
#include <string>
#include <vector>

#include <quern/shared_values.hpp>

#include "engine/master/ids.hpp"
#include "engine/shuffle/scratch.hpp"

namespace quern::detail {

class Fetcher;
class Store;
struct Stage;

/// What one task may take, by purpose.
struct TaskMemory {
  std::size_t shuffle_writing = 0;
  std::size_t shuffle_reading = 0;
  std::size_t job = 0;
};

/// What a rank's tasks work with.
struct Workplace {
  Scratch& scratch;
  Store& store;
  Fetcher& fetcher;
  TaskMemory memory = {};
};

/// Unwinds a task whose result is no longer wanted, or a driver whose run has ended. It is not a
/// std::exception, so that jobs don't catch it.
struct Cancelled {};

/// The state of an attempt while a thread runs it. A driver that gathers a dataset has one too.
struct RunningTask {
  RunningTask(Workplace& workplace, const std::atomic<bool>& cancelled);
  RunningTask(const RunningTask&) = delete;
  RunningTask& operator=(const RunningTask&) = delete;
  ~RunningTask();

  Workplace& workplace;
  const std::atomic<bool>& cancelled;
  const Stage* stage = nullptr;  ///< Null in a driver.
  AttemptId attempt;
  std::vector<Holdings> shuffled_inputs;
  std::vector<Placement> direct_inputs;

  std::vector<std::int64_t> counters;
  std::map<std::string, std::int64_t, std::less<>> named_counters;
  std::vector<Partial> partials;
  std::uint64_t bytes_spilled = 0;
  std::uint64_t bytes_fetched = 0;
  std::string blamed_key;
  TemporaryPath own_folder;
};

/// Throws std::logic_error outside a task.
RunningTask& current_task();
/// Does nothing outside a task.
void stop_if_cancelled();

}  // namespace quern::detail

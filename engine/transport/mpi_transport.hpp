#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "engine/transport/transport.hpp"

namespace quern::detail {

/// The transport between the processes of an MPI job. A process may make only one.
///
/// One thread makes all MPI calls, and only non-blocking point-to-point ones: a call that involves
/// a dead rank neither returns nor fails. Messages to this rank itself never pass through MPI.
class MpiTransport : public Transport {
 public:
  /// Starts MPI, which waits for all ranks to do the same.
  MpiTransport();
  /// Leaves MPI running unless finalize() was called.
  ~MpiTransport() override;

  int rank() const override { return rank_; }
  int size() const override { return size_; }
  void send(int receiver, std::string bytes) override;
  std::optional<Envelope> receive(std::chrono::milliseconds timeout) override;
  void abandon(int rank) override;

  std::vector<int> abandoned() const;

  /// Waits until all that was sent has reached its receiver, the abandoned aside. False if the time
  /// ran out first.
  bool flush(std::chrono::milliseconds timeout);

  /// How often MPI was asked for news, which is what an idle rank spends its time on.
  std::uint64_t polls() const;

  /// Ends MPI. Waits for every rank to do the same, so it hangs if one is dead or stopped.
  void finalize();

  /// Has mpirun end all ranks, and exit with `status`.
  [[noreturn]] void abort(int status);

 private:
  class Pump;

  int rank_ = 0;
  int size_ = 1;
  std::unique_ptr<Pump> pump_;
};

}  // namespace quern::detail

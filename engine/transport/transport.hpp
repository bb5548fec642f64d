#pragma once

#include <chrono>
#include <optional>
#include <string>

namespace quern::detail {

struct Envelope {
  int sender = 0;
  std::string bytes;
};

/// Carries messages between ranks. Those from one rank to another arrive whole and in order, unless
/// either dies; a death is never reported. All methods are thread-safe.
class Transport {
 public:
  Transport() = default;
  Transport(const Transport&) = delete;
  Transport& operator=(const Transport&) = delete;
  virtual ~Transport() = default;

  virtual int rank() const = 0;
  virtual int size() const = 0;

  /// Queues a message of any size, also to this rank itself, and returns at once.
  virtual void send(int receiver, std::string bytes) = 0;

  /// Sleeps until a message is there, or for `timeout`.
  virtual std::optional<Envelope> receive(std::chrono::milliseconds timeout) = 0;

  /// Stops waiting for sends to a rank that is taken for dead. Later ones may be dropped.
  virtual void abandon(int rank) = 0;
};

}  // namespace quern::detail

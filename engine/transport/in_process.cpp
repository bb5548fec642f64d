#include "engine/transport/in_process.hpp"

#include <condition_variable>
#include <deque>
#include <mutex>

namespace quern::detail {
namespace {

struct Inbox {
  std::mutex mutex;
  std::condition_variable filled;
  std::deque<Envelope> messages;
};

class InProcessTransport final : public Transport {
 public:
  InProcessTransport(int rank, std::shared_ptr<std::vector<Inbox>> inboxes)
      : rank_(rank), inboxes_(std::move(inboxes)) {}

  int rank() const override { return rank_; }
  int size() const override { return static_cast<int>(inboxes_->size()); }

  void send(int receiver, std::string bytes) override {
    Inbox& inbox = inboxes_->at(receiver);
    {
      const std::scoped_lock lock(inbox.mutex);
      inbox.messages.push_back({rank_, std::move(bytes)});
    }
    inbox.filled.notify_one();
  }

  std::optional<Envelope> receive(std::chrono::milliseconds timeout) override {
    Inbox& inbox = (*inboxes_)[rank_];
    std::unique_lock lock(inbox.mutex);
    if (!inbox.filled.wait_for(lock, timeout, [&] { return !inbox.messages.empty(); })) return {};
    Envelope envelope = std::move(inbox.messages.front());
    inbox.messages.pop_front();
    return envelope;
  }

  // A send has arrived when it returns, so there is never anything to wait for.
  void abandon(int /*rank*/) override {}

 private:
  int rank_;
  std::shared_ptr<std::vector<Inbox>> inboxes_;
};

}  // namespace

std::vector<std::unique_ptr<Transport>> in_process_transports(int size) {
  const auto inboxes = std::make_shared<std::vector<Inbox>>(size);
  std::vector<std::unique_ptr<Transport>> transports;
  transports.reserve(size);
  for (int rank = 0; rank < size; ++rank) {
    transports.push_back(std::make_unique<InProcessTransport>(rank, inboxes));
  }
  return transports;
}

}  // namespace quern::detail

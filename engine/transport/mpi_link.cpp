#include "engine/transport/mpi_link.hpp"

#include <algorithm>
#include <utility>

namespace quern::detail {
namespace {

enum FragmentTag : int { whole_tag, length_tag, piece_tag };

// Small enough that a transfer keeps showing progress, which keeps both sides polling quickly.
constexpr std::size_t fragment_size = std::size_t{256} << 10;

// Sends are synchronous and this few at a time, because Open MPI's buffers are shared among all
// peers: unread messages to a dead one would use them up and silence this rank.
constexpr std::size_t max_in_flight = 16;

/// A request that has failed counts as never finishing. Its peer then falls silent and is given up,
/// rather than seeing a message with a hole in it.
bool has_finished(MPI_Request& request, bool& broken) {
  int finished = 0;
  if (!broken && MPI_Test(&request, &finished, MPI_STATUS_IGNORE) != MPI_SUCCESS) broken = true;
  return !broken && finished != 0;
}

}  // namespace

void MpiOutbox::push(std::string bytes) {
  const std::size_t size = bytes.size();
  auto message = std::make_shared<const std::string>(std::move(bytes));
  if (size <= fragment_size) {
    waiting_.push_back({.message = std::move(message), .size = size, .tag = whole_tag});
    return;
  }
  const auto length = std::make_shared<const std::string>(std::to_string(size));
  waiting_.push_back({.message = length, .size = length->size(), .tag = length_tag});
  for (std::size_t offset = 0; offset < size; offset += fragment_size) {
    waiting_.push_back({.message = message,
                        .offset = offset,
                        .size = std::min(fragment_size, size - offset),
                        .tag = piece_tag});
  }
}

bool MpiOutbox::advance() {
  bool advanced = false;
  while (!in_flight_.empty() && has_finished(in_flight_.front().request, broken_)) {
    in_flight_.pop_front();
    advanced = true;
  }
  while (!broken_ && !waiting_.empty() && in_flight_.size() < max_in_flight) {
    Fragment& next = in_flight_.emplace_back(std::move(waiting_.front()));
    waiting_.pop_front();
    broken_ = MPI_Issend(next.message->data() + next.offset, static_cast<int>(next.size), MPI_BYTE,
                         receiver_, next.tag, MPI_COMM_WORLD, &next.request) != MPI_SUCCESS;
    advanced = true;
  }
  return advanced;
}

void MpiInbox::push(MPI_Message handle, const MPI_Status& status) {
  int size = 0;
  MPI_Get_count(&status, MPI_BYTE, &size);
  matched_.push_back(
      {.handle = handle, .size = static_cast<std::size_t>(size), .tag = status.MPI_TAG});
}

bool MpiInbox::advance(std::vector<std::string>& whole) {
  for (bool advanced = false;; advanced = true) {
    if (start_next()) continue;
    if (in_flight_.empty() || !has_finished(in_flight_.front(), broken_)) return advanced;
    in_flight_.pop_front();
    if (in_flight_.empty() && missing_ == 0) finish(whole);
  }
}

/// The pieces of one message arrive side by side; the next message waits for them all.
bool MpiInbox::start_next() {
  if (broken_ || matched_.empty() || (missing_ == 0 && !in_flight_.empty())) return false;
  Fragment next = matched_.front();
  matched_.pop_front();
  if (next.tag != piece_tag) missing_ = next.size;
  tag_ = next.tag;
  // Within what was reserved, so nothing moves. Clearing gigabytes at once would stall heartbeats.
  const std::size_t offset = message_.size();
  message_.resize(offset + next.size);
  broken_ = next.size > missing_ ||
            MPI_Imrecv(message_.data() + offset, static_cast<int>(next.size), MPI_BYTE,
                       &next.handle, &in_flight_.emplace_back()) != MPI_SUCCESS;
  missing_ -= next.size;
  return true;
}

void MpiInbox::finish(std::vector<std::string>& whole) {
  if (tag_ == length_tag) {
    missing_ = std::stoull(message_);
    message_.clear();
    message_.reserve(missing_);
  } else {
    whole.push_back(std::exchange(message_, {}));
  }
}

}  // namespace quern::detail

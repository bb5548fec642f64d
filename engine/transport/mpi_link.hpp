// The two directions of the traffic with one other rank. For the transport's own thread only.
//
// MPI counts bytes in an int, so a long message travels as its length followed by pieces. MPI keeps
// the order between two ranks, which makes that unambiguous.
#pragma once

#include <mpi.h>

#include <deque>
#include <memory>
#include <string>
#include <vector>

namespace quern::detail {

class MpiOutbox {
 public:
  explicit MpiOutbox(int receiver) : receiver_(receiver) {}

  void push(std::string bytes);

  /// Finishes and starts what sends it can. Returns whether there were any.
  bool advance();

  bool empty() const { return waiting_.empty() && in_flight_.empty(); }

  /// Forgets the messages that MPI has not seen. Those that it has must stay where they are.
  void drop_waiting() { waiting_.clear(); }

 private:
  struct Fragment {
    std::shared_ptr<const std::string> message;
    std::size_t offset = 0;
    std::size_t size = 0;
    int tag = 0;
    MPI_Request request = MPI_REQUEST_NULL;
  };

  int receiver_;
  std::deque<Fragment> waiting_;
  std::deque<Fragment> in_flight_;
  bool broken_ = false;
};

class MpiInbox {
 public:
  /// Takes on a fragment that MPI_Improbe has matched.
  void push(MPI_Message handle, const MPI_Status& status);

  /// Finishes and starts what receives it can, and appends the messages that are now whole. Returns
  /// whether anything happened.
  bool advance(std::vector<std::string>& whole);

  bool empty() const { return matched_.empty() && in_flight_.empty() && missing_ == 0; }

 private:
  struct Fragment {
    MPI_Message handle = MPI_MESSAGE_NULL;
    std::size_t size = 0;
    int tag = 0;
  };

  bool start_next();
  void finish(std::vector<std::string>& whole);

  std::deque<Fragment> matched_;
  std::deque<MPI_Request> in_flight_;
  int tag_ = 0;  ///< Of what is in flight.
  std::string message_;
  std::size_t missing_ = 0;  ///< Bytes of the message for which no receive has been started.
  bool broken_ = false;
};

}  // namespace quern::detail

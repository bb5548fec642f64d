// Finds, among the members of a group, those that may match another one.
//
// Tokens are ordered by how many members have them, and only each member's rarest are indexed (see
// Prefix). Boilerplate is common, so it never brings a pair together; yet no match is lost.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "jobs/similarity/matching/blob_store.hpp"
#include "jobs/similarity/math/measure.hpp"

namespace quern::similarity {

// A member's number in its group.
using Slot = std::uint32_t;

class PrefixIndex {
 public:
  // What a search does after it has been shown a member.
  enum class Next : std::uint8_t {
    go_on,
    leave_list,    // later members are of no interest
    skip_cluster,  // this member's cluster is of no interest, to this search or any like it
  };

  PrefixIndex(const Measure& measure, const Workspace& workspace);

  // Empties the index, and learns which tokens of these members are rare. In a small group, or
  // without tokens, all members share one list.
  void reset(BlobStore& members);

  // Makes this the member that the next two functions are about.
  void focus(Slot slot, BlobView packed);

  // Members must be inserted in the order of their slots.
  void insert();

  // Goes through the lists of inserted members that may match, each oldest first, and calls
  // `visit(slot)`, which returns a Next, once for each member. `is_skipped(slot)` tells whether a
  // member is in the cluster to skip. Clusters may merge between searches, but never split.
  template <typename Visit, typename IsSkipped>
  void search(const Visit& visit, const IsSkipped& is_skipped) {
    for (const std::uint64_t key : keys_to_search_) {
      Link link = lists_.get(key & list_mask_).first;
      while (link != none) {
        const Posting posting = postings_.get(link);
        const Next next = posting.key == short_key(key) && is_new(posting.slot)
                              ? visit(posting.slot)
                              : (is_skipped(posting.slot) ? Next::skip_cluster : Next::go_on);
        if (next == Next::leave_list) break;
        link = next == Next::go_on ? posting.next : after_run(link, is_skipped);
      }
    }
  }

 private:
  using Link = std::uint32_t;
  static constexpr Link none = 0;

  struct Posting {
    Slot slot;
    std::uint32_t key;  // several keys share a list
    Link next;
    Link run_end;  // all postings from here to there belong to one cluster
  };
  struct List {
    Link first;
    Link last;
  };
  struct RankedToken {
    std::uint32_t members;
    std::uint64_t token;
    auto operator<=>(const RankedToken&) const = default;
  };

  static std::uint32_t short_key(std::uint64_t key) {
    return static_cast<std::uint32_t>(key >> 32);
  }

  bool is_new(Slot slot) {
    if (!filtering_) return true;
    if (last_search_.get(slot) == slot_) return false;
    last_search_.set(slot, slot_);
    return true;
  }

  // The first posting after `start` that is outside the skipped cluster. Remembering the run makes
  // a flood of near-copies cost each search one step.
  template <typename IsSkipped>
  Link after_run(Link start, const IsSkipped& is_skipped) {
    Posting first = postings_.get(start);
    Link after = postings_.get(first.run_end).next;
    while (after != none && is_skipped(postings_.get(after).slot)) {
      first.run_end = postings_.get(after).run_end;
      after = postings_.get(first.run_end).next;
    }
    postings_.set(start, first);
    return after;
  }

  void count_tokens(BlobStore& members);

  const Measure& measure_;
  std::size_t most_counters_;
  std::vector<std::uint32_t> members_with_;  // by a token's hash, so never too low
  PagedArray<List> lists_;
  PagedArray<Posting> postings_;
  PagedArray<Slot> last_search_;
  std::uint64_t list_mask_ = 0;
  Link last_link_ = none;
  bool filtering_ = false;

  Slot slot_ = 0;
  std::vector<RankedToken> ranked_;
  Blob keys_to_insert_;
  Blob keys_to_search_;
};

}  // namespace quern::similarity

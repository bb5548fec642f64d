#include "jobs/similarity/matching/prefix_index.hpp"

#include <algorithm>
#include <bit>
#include <limits>
#include <stdexcept>

namespace quern::similarity {
namespace {

// Up to here, glancing at every pair is quicker than ranking every token.
constexpr std::size_t small_group = 256;

// A token in a member's head and one in the rest of its prefix are listed under different keys.
std::uint64_t head_key(std::uint64_t token) { return token; }
std::uint64_t tail_key(std::uint64_t token) { return ~token; }

}  // namespace

PrefixIndex::PrefixIndex(const Measure& measure, const Workspace& workspace)
    : measure_(measure),
      most_counters_(std::bit_floor(workspace.memory / 2 / sizeof(std::uint32_t) + 1)),
      lists_(workspace.divided_by(8)),
      postings_(workspace.divided_by(4)),
      last_search_(workspace.divided_by(8)) {}

void PrefixIndex::reset(BlobStore& members) {
  lists_.clear();
  postings_.clear();
  last_search_.clear();
  last_link_ = none;
  list_mask_ = 0;
  keys_to_insert_ = {0};
  keys_to_search_ = {0};
  Blob buffer;
  filtering_ = members.size() > small_group && !measure_.tokens(members.get(0, buffer)).empty();
  if (filtering_) count_tokens(members);
}

void PrefixIndex::count_tokens(BlobStore& members) {
  const std::size_t expected = members.words();
  members_with_.assign(std::min(std::bit_ceil(expected), most_counters_), 0);
  const std::uint64_t mask = members_with_.size() - 1;
  std::uint64_t postings = 0;
  Blob buffer;
  for (std::size_t slot = 0; slot < members.size(); ++slot) {
    const BlobView tokens = measure_.tokens(members.get(slot, buffer));
    postings += measure_.prefix(tokens.size()).length;
    for (const std::uint64_t token : tokens) {
      std::uint32_t& count = members_with_[token & mask];
      count += static_cast<std::uint32_t>(count < std::numeric_limits<std::uint32_t>::max());
    }
  }
  if (postings >= std::numeric_limits<Link>::max()) {
    throw std::length_error("a group of similar items is too large to index; raise --threshold");
  }
  list_mask_ = std::bit_floor(postings) - 1;
}

void PrefixIndex::focus(Slot slot, BlobView packed) {
  slot_ = slot;
  if (!filtering_) return;
  const BlobView tokens = measure_.tokens(packed);
  const std::uint64_t mask = members_with_.size() - 1;
  // Tokens that no other member has come first in the order, and need no list.
  ranked_.clear();
  for (const std::uint64_t token : tokens) {
    if (const std::uint32_t members = members_with_[token & mask]; members > 1) {
      ranked_.push_back({members, token});
    }
  }
  const std::size_t unshared = tokens.size() - ranked_.size();
  const Prefix prefix = measure_.prefix(tokens.size());
  const auto end = ranked_.begin() + (prefix.length - std::min(prefix.length, unshared));
  const auto head_end = ranked_.begin() + (prefix.head - std::min(prefix.head, unshared));
  if (end != ranked_.begin()) std::nth_element(ranked_.begin(), end, ranked_.end());
  std::nth_element(ranked_.begin(), head_end, end);

  keys_to_insert_.clear();
  keys_to_search_.clear();
  for (auto ranked = ranked_.begin(); ranked != end; ++ranked) {
    const bool in_head = ranked < head_end;
    keys_to_insert_.push_back(in_head ? head_key(ranked->token) : tail_key(ranked->token));
    keys_to_search_.push_back(head_key(ranked->token));
    if (in_head) keys_to_search_.push_back(tail_key(ranked->token));
  }
}

void PrefixIndex::insert() {
  for (const std::uint64_t key : keys_to_insert_) {
    const Link link = ++last_link_;
    postings_.set(link, {.slot = slot_, .key = short_key(key), .next = none, .run_end = link});
    const List list = lists_.get(key & list_mask_);
    if (list.last != none) {
      Posting previous = postings_.get(list.last);
      previous.next = link;
      postings_.set(list.last, previous);
    }
    lists_.set(key & list_mask_, {.first = list.first == none ? link : list.first, .last = link});
  }
}

}  // namespace quern::similarity

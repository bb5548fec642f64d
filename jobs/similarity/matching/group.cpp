#include "jobs/similarity/matching/group.hpp"

#include <algorithm>
#include <limits>
#include <stdexcept>
#include <utility>

namespace quern::similarity {
namespace {

using Next = PrefixIndex::Next;

constexpr auto skip_nothing = [](Slot /*slot*/) { return false; };

}  // namespace

Group::Group(const Measure& measure, const Workspace& workspace, std::function<void()> keep_alive)
    : measure_(measure),
      keep_alive_(std::move(keep_alive)),
      members_({workspace.memory / 8 * 3, workspace.scratch_folder}),
      labels_(workspace.divided_by(16)),
      index_(measure, workspace.divided_by(2)),
      steps_to_parent_(workspace.divided_by(16)) {}

void Group::add(std::uint64_t place, std::string_view id, BlobView packed) {
  if (size() == std::numeric_limits<Slot>::max()) {
    throw std::length_error("a group of similar items has more than four billion members");
  }
  members_.push_back(packed);
  label_buffer_ = {place, id.size()};
  append_bytes(label_buffer_, id);
  labels_.push_back(label_buffer_);
}

void Group::clear() {
  members_.clear();
  labels_.clear();
}

std::uint64_t Group::place(Slot slot) { return labels_.get(slot, label_buffer_)[0]; }

std::string Group::id(Slot slot) {
  const BlobView label = labels_.get(slot, label_buffer_);
  return std::string(bytes_of(label.subspan(2)).substr(0, label[1]));
}

std::size_t Group::copies_of_first() {
  const BlobView first = members_.get(0, earlier_buffer_);
  std::size_t copies = 1;
  for (Slot slot = 1; slot < size(); ++slot) {
    if (std::ranges::equal(first, members_.get(slot, later_buffer_))) ++copies;
  }
  return copies;
}

// `search(slot, packed)` returns whether later members are to be compared with this one.
template <typename Search>
void Group::for_each_member(const Search& search) {
  index_.reset(members_);
  for (Slot slot = 0; slot < size(); ++slot) {
    keep_alive_();
    const BlobView packed = members_.get(slot, later_buffer_);
    index_.focus(slot, packed);
    if (search(slot, packed)) index_.insert();
  }
}

std::optional<double> Group::match(Slot earlier, BlobView later) {
  ++comparisons_;
  return measure_.match(members_.get(earlier, earlier_buffer_), later);
}

Slot Group::cluster_of(Slot slot) {
  while (const Slot steps = steps_to_parent_.get(slot)) {
    const Slot further = steps_to_parent_.get(slot - steps);
    if (further != 0) steps_to_parent_.set(slot, steps + further);
    slot -= steps + further;
  }
  return slot;
}

void Group::find_pairs(const OnMatch& report) {
  for_each_member([&](Slot slot, BlobView packed) {
    const auto visit = [&](Slot earlier) {
      if (const auto score = match(earlier, packed)) report(earlier, slot, *score);
      return Next::go_on;
    };
    index_.search(visit, skip_nothing);
    return true;
  });
}

void Group::find_links(const OnMatch& report) {
  steps_to_parent_.clear();
  for_each_member([&](Slot slot, BlobView packed) {
    Slot cluster = slot;
    const auto is_linked = [&](Slot earlier) {
      return cluster != slot && cluster_of(earlier) == cluster;
    };
    const auto visit = [&](Slot earlier) {
      if (is_linked(earlier)) return Next::skip_cluster;
      const auto score = match(earlier, packed);
      if (!score) return Next::go_on;
      report(earlier, slot, *score);
      const Slot other = cluster_of(earlier);
      steps_to_parent_.set(std::max(cluster, other),
                           std::max(cluster, other) - std::min(cluster, other));
      cluster = std::min(cluster, other);
      return Next::skip_cluster;
    };
    index_.search(visit, is_linked);
    return true;
  });
}

void Group::drop_matches_of_kept(std::size_t pinned, const OnMatch& report) {
  for_each_member([&](Slot slot, BlobView packed) {
    if (slot < pinned) return true;
    Slot keeper = slot;
    double keeper_score = 0;
    const auto visit = [&](Slot earlier) {
      if (earlier >= keeper) return Next::leave_list;
      const auto score = match(earlier, packed);
      if (!score) return Next::go_on;
      keeper = earlier;
      keeper_score = *score;
      return Next::leave_list;
    };
    index_.search(visit, skip_nothing);
    if (keeper != slot) report(keeper, slot, keeper_score);
    return keeper == slot;
  });
}

void Group::drop_all_but_first(std::size_t pinned, const OnMatch& report) {
  const BlobView first = members_.get(0, earlier_buffer_);
  for (auto slot = static_cast<Slot>(std::max<std::size_t>(pinned, 1)); slot < size(); ++slot) {
    ++comparisons_;
    report(0, slot, measure_.score(first, members_.get(slot, later_buffer_)));
  }
}

}  // namespace quern::similarity

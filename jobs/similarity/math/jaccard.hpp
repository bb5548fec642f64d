#pragma once

#include "jobs/similarity/math/measure.hpp"

namespace quern::similarity {

// The exact Jaccard similarity of two sets: the size of their intersection over that of their
// union. An item is the hashes of a set's elements, at least one.
class Jaccard final : public Measure {
 public:
  // A pair exactly at the threshold matches.
  explicit Jaccard(double threshold) : threshold_(threshold) {}

  static bool is_packed_set(BlobView words);

  void pack(Blob& item, Blob& packed) const override;
  [[nodiscard]] double score(BlobView a, BlobView b) const override;
  [[nodiscard]] std::optional<double> match(BlobView a, BlobView b) const override;
  [[nodiscard]] BlobView tokens(BlobView packed) const override;
  [[nodiscard]] Prefix prefix(std::size_t tokens) const override;

 private:
  double threshold_;
};

}  // namespace quern::similarity

#pragma once

#include "jobs/similarity/math/scheme.hpp"

namespace quern::similarity {

// Cosine similarity, Hamming distance or Euclidean distance, in double precision. An item is a
// PackedVector, and under cosine not a zero one.
class VectorDistance final : public Measure {
 public:
  explicit VectorDistance(const Scheme& scheme);

  void pack(Blob& item, Blob& packed) const override;
  [[nodiscard]] double score(BlobView a, BlobView b) const override;
  [[nodiscard]] std::optional<double> match(BlobView a, BlobView b) const override;

 private:
  [[nodiscard]] bool is_surely_far(BlobView a, BlobView b) const;

  Scheme scheme_;
  double radius_;  // under cosine, the distance between unit vectors at the threshold
};

}  // namespace quern::similarity

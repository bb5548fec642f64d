// How the similarity jobs present what they found.
#pragma once

#include <cstdint>
#include <string>

#include "jobs/similarity/flow/similar.hpp"

namespace quern::similarity {

// Like "1 pair" or "12,345 pairs".
std::string counted(std::uint64_t count, const std::string& noun);

// `similarity` or `distance`.
Column score_column(Metric metric);

void summarize_reading(Context& job, const Collection& items, std::uint64_t count);

}  // namespace quern::similarity

#pragma once

#include <cstdint>

#include "jobs/similarity/flow/similar.hpp"

namespace quern::similarity {

enum class Clustering : std::uint8_t {
  direct,      // an item is dropped only if it matches one that was kept
  components,  // one item of each connected component is kept
};

struct Duplicates {
  Matches matches;  // each dropped item with the one kept in its place, in input order
  PlaceSet dropped;
};

// Items of a reference are never dropped.
Duplicates find_duplicates(Context& job, const Collection& items, const Search& search,
                           Clustering clustering);

}  // namespace quern::similarity

// Near-duplicates and near neighbours by locality-sensitive hashing.
//
//   math/      shingles, sketches, banding and exact measures; nothing of the engine
//   matching/  the exact search within one group of candidates, in bounded memory
//   items/     documents, sets and vectors as one kind of input
//   flow/      the dataflow of `similar` and `dedup`
//   index/     the stored index
//   cli/       options, summaries and drawings
#pragma once

#include <vector>

#include <quern/command.hpp>

namespace quern::similarity {

std::vector<Command> commands();

Command dedup_command();
Command similar_command();
Command shingle_command();
Command minhash_command();
Command lsh_command();
Command lsh_tune_command();
Command index_build_command();
Command index_add_command();
Command index_query_command();

}  // namespace quern::similarity

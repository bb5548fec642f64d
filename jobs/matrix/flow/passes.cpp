#include "jobs/matrix/flow/passes.hpp"

#include <algorithm>
#include <span>

namespace quern::matrix {

void Sum::emit_pieces(const Dense& term, Emitter<Piece>& emit) {
  constexpr std::size_t piece_size = 8192;
  const std::span values(term.values);
  for (std::size_t at = 0; at < values.size(); at += piece_size) {
    emit(at, values.subspan(at, std::min(piece_size, values.size() - at)));
  }
}

Dataset<Sum::Piece> Sum::merged(const Dataset<Piece>& pieces) {
  // Rank 0 adds a few terms sooner than a shuffle could; with many it would be the bottleneck.
  constexpr std::size_t few_terms = 16;
  if (pieces.partitions() <= few_terms) return pieces;
  return pieces.group_by_key().reduce_values([](std::uint64_t, Values<Numbers>& terms) {
    Numbers sum;
    for (const Numbers& term : terms) {
      sum.resize(term.size());
      add_multiple(1, term, sum.data());
    }
    return sum;
  });
}

Dense Sum::add_up(Elements<Piece>& pieces) const {
  Dense sum(rows_, columns_);
  pieces.for_each([&](std::uint64_t offset, const Numbers& values) {
    add_multiple(1, values, &sum.values[offset]);
  });
  return sum;
}

Sum Tiles::sum(const std::string& name, std::size_t rows, std::size_t columns,
               std::function<void(const Tile&, Dense&)> add) const {
  return {blocks_, name, rows, columns,
          [centring = centring_, add = std::move(add)](auto& blocks, Dense& term) {
            Tile tile;
            blocks.for_each([&](std::uint64_t first_row, const Block& block) {
              tile.load(first_row, block, *centring);
              add(tile, term);
            });
          }};
}

Dataset<std::string> Tiles::format(const std::string& name,
                                   std::function<std::string(const Tile&)> function) const {
  return blocks_
      .map_partition<std::string>(
          [centring = centring_, function = std::move(function)](auto& blocks, auto& emit) {
            Tile tile;
            blocks.for_each([&](std::uint64_t first_row, const Block& block) {
              tile.load(first_row, block, *centring);
              emit(function(tile));
            });
          })
      .named(name);
}

}  // namespace quern::matrix

// A matrix as cached blocks of rows, and the two kinds of pass that the jobs make over it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <utility>

#include <quern/context.hpp>

#include "jobs/matrix/math/tile.hpp"

namespace quern::matrix {

// Each block under the number of its first row.
using Blocks = Dataset<std::pair<std::uint64_t, Block>>;

// A small matrix that is the sum of one term from each partition.
class Sum {
 public:
  using Piece = std::pair<std::uint64_t, Numbers>;  // some values, after their offset

  // `add(elements, Dense& term)` adds what a partition contributes.
  template <class T, class Add>
  Sum(const Dataset<T>& data, const std::string& name, std::size_t rows, std::size_t columns,
      const Add& add)
      : rows_(rows),
        columns_(columns),
        pieces_(merged(data.template map_partition<Piece>([=](Elements<T>& elements, auto& emit) {
                             Dense term(rows, columns);
                             add(elements, term);
                             emit_pieces(term, emit);
                           })
                           .named(name))) {}

  // Runs the pass. Rank 0 alone calls `finish(Dense sum)`, and all ranks get its result: so they
  // take the same decisions, however their processors round.
  template <class Finish>
  auto then(Finish finish) const {
    return pieces_.gather([&](Elements<Piece>& pieces) { return finish(add_up(pieces)); });
  }

  [[nodiscard]] Dense total() const {
    return then([](Dense sum) { return sum; });
  }

 private:
  static void emit_pieces(const Dense& term, Emitter<Piece>& emit);
  static Dataset<Piece> merged(const Dataset<Piece>& pieces);
  Dense add_up(Elements<Piece>& pieces) const;

  std::size_t rows_;
  std::size_t columns_;
  Dataset<Piece> pieces_;
};

// The blocks as tiles with one centring. Functions run in tasks, so they capture by value.
class Tiles {
 public:
  explicit Tiles(Blocks blocks, Centring centring = {})
      : blocks_(std::move(blocks)),
        centring_(std::make_shared<const Centring>(std::move(centring))) {}

  [[nodiscard]] const Centring& centring() const { return *centring_; }

  [[nodiscard]] Sum sum(const std::string& name, std::size_t rows, std::size_t columns,
                        std::function<void(const Tile&, Dense& sum)> add) const;

  // Some bytes of a file for each tile, in order.
  [[nodiscard]] Dataset<std::string> format(const std::string& name,
                                            std::function<std::string(const Tile&)> function) const;

 private:
  Blocks blocks_;
  Broadcast<Centring> centring_;
};

}  // namespace quern::matrix

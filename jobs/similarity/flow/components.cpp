#include "jobs/similarity/flow/components.hpp"

#include <algorithm>
#include <numeric>
#include <vector>

// The alternating algorithm of Kiveris, Lattanzi, Mirrokni, Rastogi and Vassilvitskii. Both of its
// steps keep the components and never add to the edges, and together they turn each component into
// a star around its least node. Edges point from the greater node to the lesser.

namespace quern::similarity {
namespace {

// Calls `link(neighbour, least)` for each distinct neighbour of `node`, where `least` is the least
// of them all and `node`.
template <typename Link>
void for_each_neighbour(Node node, Values<Node>& rising, const Link& link) {
  const Node least = std::min(node, *rising.begin());
  Node previous = node;
  for (const Node neighbour : rising) {
    if (neighbour != previous) link(neighbour, least);
    previous = neighbour;
  }
}

// Each node hands its greater neighbours over to its least one.
Dataset<Edge> large_star(const Dataset<Edge>& edges, const Counter& moves) {
  return edges
      .flat_map<Edge>([](Node from, Node to, auto& emit) {
        emit(from, to);
        emit(to, from);
      })
      .group_by_key()
      .sort_values()
      .reduce<Edge>([moves](Node node, Values<Node>& neighbours, auto& emit) {
        for_each_neighbour(node, neighbours, [&](Node neighbour, Node least) {
          if (neighbour <= node) return;
          emit(neighbour, least);
          if (least != node) moves.add();
        });
      });
}

// Each node hands its lesser neighbours over to the least of them.
Dataset<Edge> small_star(const Dataset<Edge>& edges, const Counter& moves) {
  return edges.group_by_key().sort_values().reduce<Edge>(
      [moves](Node node, Values<Node>& neighbours, auto& emit) {
        for_each_neighbour(node, neighbours, [&](Node neighbour, Node least) {
          emit(neighbour == least ? node : neighbour, least);
          if (neighbour != least) moves.add();
        });
      });
}

void label_by_union_find(Elements<Edge>& all, Emitter<Edge>& emit) {
  std::vector<Edge> edges;
  std::vector<Node> nodes;
  all.for_each([&](Node from, Node to) {
    edges.emplace_back(from, to);
    nodes.insert(nodes.end(), {from, to});
  });
  std::ranges::sort(nodes);
  nodes.erase(std::unique(nodes.begin(), nodes.end()), nodes.end());
  std::vector<std::size_t> parent(nodes.size());
  std::iota(parent.begin(), parent.end(), 0);
  const auto root_of = [&](Node node) {
    auto i = static_cast<std::size_t>(std::ranges::lower_bound(nodes, node) - nodes.begin());
    while (parent[i] != i) i = parent[i] = parent[parent[i]];
    return i;
  };
  for (const auto& [from, to] : edges) {
    const std::size_t a = root_of(from);
    const std::size_t b = root_of(to);
    parent[std::max(a, b)] = std::min(a, b);
  }
  for (const Node node : nodes) emit(node, nodes[root_of(node)]);
}

Dataset<Edge> label_stars(const Dataset<Edge>& stars) {
  return stars
      .flat_map<Edge>([](Node leaf, Node centre, auto& emit) {
        emit(leaf, centre);
        emit(centre, centre);
      })
      .reduce_by_key([](Node centre, Node /*the same*/) { return centre; });
}

}  // namespace

Dataset<Edge> connected_components(Context& job, const Dataset<Edge>& edges,
                                   std::uint64_t local_edges) {
  const Counter moves = job.counter("edges moved");
  Dataset<Edge> remaining = edges.cache();
  for (std::int64_t moves_before = -1; remaining.count() > local_edges;) {
    if (moves.value() == moves_before) return label_stars(remaining);
    moves_before = moves.value();
    remaining = small_star(large_star(remaining, moves), moves).named("cluster").cache();
  }
  return remaining.coalesce(1).map_partition<Edge>(label_by_union_find).named("cluster");
}

}  // namespace quern::similarity

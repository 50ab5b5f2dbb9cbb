#include "search/neighbor_graph.hpp"

#include <algorithm>
#include <numeric>
#include <stdexcept>

#include "search/nanoflann_tree.hpp"
#include "search/nearest.hpp"

namespace scattergrid::detail {
namespace {

// `nearest` has one entry too many: the node itself, or, among many copies of it, another copy.
void copy_others(Index node, const Index* nearest, int count, Index* others) {
  int skipped = 0;
  for (int i = 0; i < count; ++i) {
    skipped |= nearest[i] == node;
    others[i] = nearest[i + skipped];
  }
}

void store_others(NeighborGraph& graph, Index node, const Index* nearest) {
  copy_others(node, nearest, graph.degree, graph.neighbors.data() + Offset{node} * graph.degree);
}

void search_by_leaves(NeighborGraph& graph, Points input) {
  const KdTree tree(input);
  graph.rows = tree.rows();
  graph.points = take(input, graph.rows);
  const int k = graph.degree + 1;
  for_each_neighborhood(tree, tree, k, [&](Index first, Index count, const Index* nearest, int) {
    for (Index i = 0; i < count; ++i) store_others(graph, first + i, nearest + Offset{i} * k);
  });
}

void search_one_by_one(Points points, Points queries, int k, Index* nearest) {
  const NanoflannTree tree(points);
  parallel_ranges(queries.count, 64, [&](Offset begin, Offset end, int) {
    std::vector<double> distance2(k);
    for (Offset row = begin; row < end; ++row) {
      tree.index.knnSearch(queries[row], k, reinterpret_cast<std::uint32_t*>(nearest + row * k),
                           distance2.data());
    }
  });
}

}  // namespace

NeighborGraph::NeighborGraph(Points input, int k)
    : degree(static_cast<int>(std::clamp<Offset>(input.count - 1, 0, k))),
      neighbors(input.count * degree) {
  if (input.dim <= kMaxTreeDim) {
    search_by_leaves(*this, input);
    return;
  }
  rows.resize(input.count);
  std::iota(rows.begin(), rows.end(), 0);
  points = take(input, rows);
  const Buffer<Index> nearest = nearest_points(input, input, degree + 1);
  for (Index row = 0; row < size(); ++row) {
    store_others(*this, row, &nearest[Offset{row} * (degree + 1)]);
  }
}

void visit_neighbors(Points points, int k,
                     const std::function<void(Index, const Index*, const double*)>& visit) {
  if (points.dim > kMaxTreeDim) {
    const NeighborGraph graph(points, k);
    std::vector<double> distance2(k);
    for (Index row = 0; row < graph.size(); ++row) {
      for (int i = 0; i < k; ++i) distance2[i] = graph.squared_distance(row, graph[row][i]);
      visit(row, graph[row], distance2.data());
    }
    return;
  }
  const KdTree tree(points);
  const auto visit_run = [&](Index first, Index count, const Index* nearest, int) {
    std::vector<Index> others(k);
    std::vector<double> distance2(k);
    for (Index position = first; position < first + count; ++position, nearest += k + 1) {
      copy_others(position, nearest, k, others.data());
      const Bounds own = tree.point(position);
      for (int i = 0; i < k; ++i) {
        distance2[i] = tree.squared_distance(others[i], own.low);
        others[i] = tree.rows()[others[i]];
      }
      visit(tree.rows()[position], others.data(), distance2.data());
    }
  };
  for_each_neighborhood(tree, tree, k + 1, visit_run);
}

Buffer<Index> nearest_points(Points points, Points queries, int k) {
  Buffer<Index> result(queries.count * k);
  if (result.empty()) return result;
  if (k > points.count || points.dim != queries.dim) {
    throw std::invalid_argument("there are too few points to search, or of another dimension");
  }
  if (points.dim > kMaxTreeDim) {
    search_one_by_one(points, queries, k, result.data());
    return result;
  }
  const KdTree tree(points), from(queries);
  for_each_neighborhood(tree, from, k, [&](Index first, Index count, const Index* nearest, int) {
    for (Index position = first; position < first + count; ++position) {
      Index* const rows = &result[Offset{from.rows()[position]} * k];
      for (int i = 0; i < k; ++i) rows[i] = tree.rows()[*nearest++];
    }
  });
  return result;
}

}  // namespace scattergrid::detail

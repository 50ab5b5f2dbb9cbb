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

// Ties are settled by direction, as NearestSearch settles them.
void search_one_by_one(Points points, Points queries, int k, Index* nearest) {
  const NanoflannTree tree(points);
  parallel_ranges(queries.count, 64, [&](Offset begin, Offset end, int) {
    std::vector<double> distance2;
    std::vector<std::uint32_t> found;
    std::vector<std::pair<double, Index>> tied;
    for (Offset row = begin; row < end; ++row) {
      const double* const query = queries[row];
      double size = 0, radius2 = 0, tie = 0;
      for (int axis = 0; axis < points.dim; ++axis) size += std::abs(query[axis]);
      for (Offset count = k + 1;; count *= 4) {
        found.resize(std::min(count, points.count));
        distance2.resize(found.size());
        tree.index.knnSearch(query, found.size(), found.data(), distance2.data());
        tie = tie_width(radius2 = distance2[k - 1], size);
        if (radius2 == 0 || count >= points.count || distance2.back() > radius2 + tie) break;
      }
      Index* next = nearest + row * k;
      tied.clear();
      for (std::size_t i = 0; i < found.size() && distance2[i] <= radius2 + tie; ++i) {
        if (distance2[i] < radius2 - tie) {
          *next++ = found[i];
          continue;
        }
        double along = 0;  // a direction in which no two points of a grid are level
        for (int axis = 0; axis < points.dim; ++axis) {
          along += std::exp(std::sin(axis + 1.0)) * (points[found[i]][axis] - query[axis]);
        }
        tied.emplace_back(along, found[i]);
      }
      std::sort(tied.begin(), tied.end());
      for (auto own = tied.begin(); next < nearest + (row + 1) * k; ++own) *next++ = own->second;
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

// Nearest neighbours in any dimension: by KdTree up to three, and by nanoflann beyond.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>

#include "point_tools.hpp"

namespace scattergrid::detail {

// The points are renumbered so that neighbours lie close together in memory.
struct NeighborGraph {
  // k is lowered to the number of other points if there are fewer.
  NeighborGraph(Points input, int k);

  Index size() const { return static_cast<Index>(rows.size()); }
  const Index* operator[](Offset node) const { return neighbors.data() + node * degree; }
  double squared_distance(Offset a, Offset b) const {
    const double* data = points.coordinates.data();
    return detail::squared_distance(data + a * points.dim, data + b * points.dim, points.dim);
  }
  double mean_distance(Offset node) const {
    double sum = 0;
    for (int k = 0; k < degree; ++k) sum += std::sqrt(squared_distance(node, (*this)[node][k]));
    return sum / std::max(degree, 1);
  }

  int degree;
  Buffer<Index> rows;       // of the input, by node
  PointSet points;          // by node
  Buffer<Index> neighbors;  // `degree` nodes for each, in no order of distance
};

// Calls visit(row, others, squared distances) for each point with its k nearest others, in
// parallel, without holding the graph. There must be k others.
void visit_neighbors(Points points, int k,
                     const std::function<void(Index, const Index*, const double*)>& visit);

// For each query, the rows of its k nearest points, in no order of distance. There must be k.
Buffer<Index> nearest_points(Points points, Points queries, int k = 1);

}  // namespace scattergrid::detail

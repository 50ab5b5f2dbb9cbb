// The triangles around each point of a surface, which say what is next to what on it.
//
// Each point has its own, so on bare points the fans of two neighbours may differ a little.
#pragma once

#include <array>

#include "scattergrid/buffer.hpp"
#include "search/kd_tree.hpp"

namespace scattergrid::detail {

struct Fans {
  using Side = std::array<Index, 2>;  // the two other corners of a triangle

  const Side* begin(Offset row) const { return sides.data() + offsets[row]; }
  const Side* end(Offset row) const { return begin(row + 1); }

  Buffer<Offset> offsets;
  Buffer<Side> sides;
};

// Delaunay triangles in each point's tangent plane, among the points of its own sheet. None spans
// a gap between points that are `marked` as boundary. `normals` may be empty, or have rows of
// zeros.
Fans find_fans(Points points, const KdTree& tree, const bool* marked, Points normals);

// The fans of a mesh of `count` triangles.
Fans fans_of(Offset points, const Index* triangles, Offset count);

}  // namespace scattergrid::detail

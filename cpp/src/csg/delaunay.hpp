// Constrained Delaunay triangulation in the plane, with exact orientations.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <vector>

#include "csg/box_tree.hpp"

namespace scattergrid::detail {

class ConstrainedDelaunay {
 public:
  // Only x and y of the points count. They are rounded to 48 bits of their box.
  explicit ConstrainedDelaunay(const std::vector<Vec>& points);

  // Makes the segment from a to b an edge, unless it crosses an earlier one. The winding number
  // rises by `winding` from its right to its left.
  void constrain(Index a, Index b, int winding);

  // Returns the anticlockwise triangles whose winding number is positive.
  std::vector<std::array<Index, 3>> enclosed();

 private:
  // Half-edge 3 t + k runs from corner k of triangle t to the next.
  static Index next(Index edge) { return edge % 3 == 2 ? edge - 2 : edge + 1; }
  static Index previous(Index edge) { return edge % 3 == 0 ? edge + 2 : edge - 1; }
  Index head(Index edge) const { return tail_[next(edge)]; }
  Index apex(Index edge) const { return tail_[previous(edge)]; }

  int orientation(Index a, Index b, Index c) const;
  bool is_in_circle(Index edge) const;
  bool can_flip(Index edge) const;
  Index edge_between(Index a, Index b) const;
  Index locate(Index point, Index edge) const;
  void set_triangle(Index first, std::array<Index, 3> corners, std::array<Index, 3> twins);
  std::array<Index, 4> flip(Index edge);
  void legalize(std::vector<Index> edges);
  void insert(Index point, Index start);
  Index recover(Index a, Index b);

  Index count_;  // of the points, which the three corners of a triangle around them follow
  std::vector<std::array<std::int64_t, 2>> at_;
  std::vector<Index> same_;     // for each point, the one that stands for it after rounding
  std::vector<Index> leaving_;  // a half-edge from each point
  std::vector<Index> tail_, twin_;
  std::map<IndexPair, int> windings_;  // of the constraints, in both directions
};

}  // namespace scattergrid::detail

// Oriented segments in 2D or triangles in 3D, and a tree of their bounding boxes.
#pragma once

#include <functional>
#include <vector>

#include "domain/vec.hpp"
#include "search/kd_tree.hpp"

namespace scattergrid::detail {

struct Facet {
  Vec corners[3];  // anticlockwise from outside; in 2D two, with the domain on their left
  Vec normal;      // outward, of unit length
  Vec centre;
  double radius = 0;  // from the centre to the farthest corner

  // Fills in the rest, once the corners are set.
  void complete(int dim);

  double height(const Vec& point) const { return dot(point - corners[0], normal); }

  // The direction of the side that starts at a corner. In 2D a facet is a strip along z.
  Vec side(int dim, int corner) const {
    return dim == 2 ? Vec{0, 0, corner ? 1.0 : -1.0} : corners[(corner + 1) % 3] - corners[corner];
  }

  // Whether a point of its plane lies on it, or beyond an edge by `slack` times its size.
  bool holds(int dim, const Vec& point, double slack = 1e-9) const;

  Vec nearest(int dim, const Vec& point) const;
};

class FacetTree {
 public:
  // `facets` has `points.dim` rows of `points` for each of `count` facets.
  FacetTree(Points points, const Index* facets, Index count);

  int dim() const { return dim_; }
  Index size() const { return static_cast<Index>(facets_.size()); }
  const Facet& operator[](Index facet) const { return facets_[facet]; }
  const Index* rows(Index facet) const { return &rows_[Offset{facet} * dim_]; }

  // Calls visit(facet, sense) for the facets that a ray from the point crosses in the direction of
  // x. The sense is 1 if the ray meets the facet from behind, and otherwise -1.
  void visit_crossings(const Vec& point, const std::function<void(Index, int)>& visit) const;

 protected:
  using Cell = KdTree::Cell;

  int dim_;
  std::vector<Facet> facets_;
  std::vector<Index> rows_;
  std::vector<Index> order_;  // the facets, leaf by leaf
  std::vector<Cell> cells_;

 private:
  void build(Index begin, Index end);
};

}  // namespace scattergrid::detail

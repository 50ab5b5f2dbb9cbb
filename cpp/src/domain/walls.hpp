// The boundary of a domain as oriented facets: segments in 2D, triangles in 3D.
//
// A node on the boundary looks out from its "eye", a point just inside the domain. That settles
// every test that would otherwise start on a facet, and tells the two sides of a crack apart.
#pragma once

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

  // Whether a point of its plane lies on it, edges included.
  bool holds(int dim, const Vec& point) const;

  Vec nearest(int dim, const Vec& point) const;

  // A point just behind `point`, which lies on the facet, and clear of its edges.
  Vec beneath(const Vec& point) const;
};

class Walls {
 public:
  // `facets` has `points.dim` rows of `points` for each of `count` facets.
  Walls(Points points, const Index* facets, Index count);

  int dim() const { return dim_; }
  Index size() const { return static_cast<Index>(facets_.size()); }
  const Facet& operator[](Index facet) const { return facets_[facet]; }
  const Index* rows(Index facet) const { return &rows_[Offset{facet} * dim_]; }

  // Lists the facets that may reach into a ball.
  void gather(const Vec& centre, double radius, std::vector<Index>& found) const;

  // Whether any of those may hide something. One on the convex hull cannot.
  bool may_hide(const Vec& centre, double radius) const;

  // Returns the eyes of the points that the walls were made from.
  Buffer<double> eyes(Points points) const;

  // Returns the point itself if it is well inside, or farther than `reach` from any facet, and
  // else a point just inside the nearest one.
  Vec eye_for(const Vec& point, double reach, std::vector<Index>& scratch) const;

  // Returns the first facet through which a ray leaves the domain within `reach`, or -1.
  Index exit(const Vec& from, const Vec& direction, double& reach,
             std::vector<Index>& scratch) const;

 private:
  struct Cell {
    Bounds bounds;
    Index begin, end, span;  // as in KdTree
    bool is_on_hull;
  };

  void build(Index begin, Index end);
  bool is_on_hull(const Facet& facet) const;
  bool is_inside(const Vec& point, const std::vector<Index>& near, Index& nearest) const;

  int dim_;
  std::vector<Facet> facets_;
  std::vector<Index> rows_;
  std::vector<Index> order_;  // the facets, leaf by leaf
  std::vector<Cell> cells_;
};

}  // namespace scattergrid::detail

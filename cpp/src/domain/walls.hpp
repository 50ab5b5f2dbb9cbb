// The boundary of a domain as oriented facets: segments in 2D, triangles in 3D.
//
// A node on the boundary looks out from its "eye", a point just inside the domain. That settles
// every test that would otherwise start on a facet, and tells the two sides of a crack apart.
#pragma once

#include <vector>

#include "domain/facets.hpp"

namespace scattergrid::detail {

class Walls : public FacetTree {
 public:
  Walls(Points points, const Index* facets, Index count);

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
  bool is_on_hull(const Facet& facet) const;
  bool is_inside(const Vec& point, const std::vector<Index>& near, Index& nearest) const;

  std::vector<char> is_on_hull_;  // by cell
};

}  // namespace scattergrid::detail

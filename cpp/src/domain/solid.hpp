// What closed surfaces of triangles enclose, and their nearest points.
#pragma once

#include <utility>
#include <vector>

#include "domain/facets.hpp"

namespace scattergrid::detail {

class Solid : public FacetTree {
 public:
  // steps[i] is the number of what lies behind triangle i, less that of what lies in front.
  Solid(Points vertices, const Index* triangles, const Index* steps, Index count);

  // The number of what a point lies in, which far away is 0.
  Index number_at(const Vec& point) const;

  // Returns the nearest triangle that has an area, and sets `foot`; or -1 if none is within
  // `reach`.
  Index nearest(const Vec& point, double reach, Vec& foot) const;

  // Appends each triangle that has an area and is within `reach`, with its nearest point.
  void within(const Vec& point, double reach, std::vector<std::pair<Index, Vec>>& found) const;

 private:
  struct Best {
    Index triangle;
    double distance2;
    Vec foot;
  };

  void descend(const Cell* cell, const Vec& point, Best& best) const;

  std::vector<Index> steps_;
};

}  // namespace scattergrid::detail

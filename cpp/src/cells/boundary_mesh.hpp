// The facets that bound a domain and its regions, and their fragments within a Voronoi cell.
#pragma once

#include <vector>

#include "cells/voronoi.hpp"
#include "domain/facets.hpp"

namespace scattergrid::detail::cut {

// A corner of a fragment. The facet's point (s, t) is c0 + s (c1 - c0) + t (c2 - c0).
struct FragmentCorner {
  Vec point;  // from the cell's site
  double s, t;
  Index vertex;  // of the mesh, or -1 where the facet was cut
  int face;      // of the cell, on which the side to the next corner lies (in 2D, this end); or -1
};

struct Fragment {
  Index facet;
  int begin, end;  // among the corners
};

struct Fragments {
  std::vector<Fragment> list;
  std::vector<FragmentCorner> corners, polygon, clipped;
};

// A quadratic function on a facet, with its derivatives.
struct Shift {
  Vec value, along_s, along_t;
};

class BoundaryMesh : public FacetTree {
 public:
  // The arrays are those of the Python class of this name. `shifts` may be null.
  BoundaryMesh(Points vertices, const Index* facets, Index count, const Index* regions,
               const Index* groups, const double* shifts);

  // Side 0 is behind the facet, and side 1 ahead of it.
  Index region(Index facet, int side) const { return regions_[2 * Offset{facet} + side]; }
  Index group(Index facet) const { return groups_[facet]; }
  bool is_curved(Index facet) const { return first_shifts_[facet] >= 0; }
  double area() const;  // of the flat facets
  const Bounds& bounds() const { return cells_[0].bounds; }

  // From a point of the flat facet to the true face.
  Shift shift(Index facet, double s, double t) const;

  // The parameters of a point in the facet's plane, which is given as an offset from its corner 0.
  std::pair<double, double> parameters(Index facet, const Vec& offset) const;

  // The region that a point lies in, or kOutside.
  Index region_at(const Vec& point) const;

  void clip_to(const VoronoiCell& cell, Fragments& fragments) const;

 private:
  void clip_facet(Index facet, const VoronoiCell& cell, Fragments& fragments) const;

  std::vector<Index> regions_, groups_;
  std::vector<Offset> first_shifts_;
  std::vector<Vec> shifts_;
};

}  // namespace scattergrid::detail::cut

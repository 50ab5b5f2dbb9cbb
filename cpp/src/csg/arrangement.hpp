// The arrangement of several polygons or polyhedra: their facets, divided where they meet.
#pragma once

#include <vector>

#include "scattergrid/points.hpp"

namespace scattergrid::detail {

struct Arrangement {
  std::vector<double> vertices;  // the given ones and then new ones; some are not used
  std::vector<Index> facets;     // which share their vertices wherever they meet
  std::vector<Index> sources;    // the given facet that each is a part of, in ascending order
};

// `bodies` has a number for each of the `count` facets; triangles of one body do not cut each
// other. Where facets overlap in a plane, each is divided along the outline of the other, and both
// stay. Whatever is closer than `tolerance` coincides.
Arrangement arrange(Points vertices, const Index* facets, const Index* bodies, Index count,
                    double tolerance);

}  // namespace scattergrid::detail

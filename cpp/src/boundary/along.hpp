// Neighbours on a surface, which no gap or thin wall can confuse.
#pragma once

#include "point_tools.hpp"

namespace scattergrid::detail {

// For each point, the `count` nearest that can be reached along the facets: itself first, and -1
// where there are no more.
Buffer<Index> nearest_along(Points boundary, const Index* facets, Offset facet_count, int count);

}  // namespace scattergrid::detail

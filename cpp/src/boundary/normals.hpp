#pragma once

#include "point_tools.hpp"

namespace scattergrid::detail {

// Unit normals of either sign, in 2D or 3D, from fits of up to the given degree to the points that
// the facets join. A point on a corner or an edge has none, and gets zeros.
Buffer<double> fit_normals(Points boundary, const Index* facets, Offset count, int degree);

}  // namespace scattergrid::detail

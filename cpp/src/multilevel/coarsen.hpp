#pragma once

#include "scattergrid/multilevel.hpp"

namespace scattergrid::detail {

// As the public coarsen(), for points that fill `dim` dimensions, such as 2 on a surface.
Coarsening coarsen_within(Points points, int dim);

}  // namespace scattergrid::detail

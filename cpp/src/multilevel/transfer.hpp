// The step from one level to the next: its coarse points, and the interpolation from them.
#pragma once

#include "point_tools.hpp"
#include "scattergrid/sparse.hpp"

namespace scattergrid::detail {

struct Transfer {
  Buffer<double> spacing;  // at the finer points
  PointSet points;         // the coarser ones
  Csr interpolation;
};

// The points lie along a space-filling curve, and fill `dim` dimensions.
Transfer next_transfer(Points points, const Csr& a, int dim);

}  // namespace scattergrid::detail

// Strength of connection: restricts an interpolation that was made from positions alone.
//
// A point may take values only from coarse points that it depends on, through a few large entries.
// So nothing is carried across a gap, or out of a poor conductor into a good one.
#pragma once

#include "scattergrid/sparse.hpp"

namespace scattergrid::detail {

struct StrongInterpolation {
  Buffer<Index> promoted;  // ascending rows that must be coarse too; their columns come last
  Csr interpolation;
};

// `sources` has the column of `a` for each column of `interpolation`. `a` may have more columns
// than rows, for points whose own rows are elsewhere; `points` has one for each column.
StrongInterpolation keep_strong_connections(const Csr& a, Points points, const double* spacing,
                                            const Buffer<Index>& sources, const Csr& interpolation);

}  // namespace scattergrid::detail

// Voronoi cells, cut off at the walls: the control volumes of conservative rows.
#pragma once

#include "domain/sight.hpp"
#include "scattergrid/sparse.hpp"

namespace scattergrid::detail {

// One row for each cell. Lengths are those of the cell's own metric.
struct Cells {
  Csr faces;               // by neighbouring node: the area between them, over their distance
  Csr walls;               // by facet: the area of it that bounds the cell
  Buffer<double> volumes;  // infinite where nothing closes the cell
};

// `maps` has a dim x dim matrix of determinant 1 for each of `rows`. It takes offsets from the node
// to coordinates in which the diffusion is isotropic, and shortens none by more than `shrinks`.
Cells clipped_cells(const Scene& scene, const Buffer<Index>& rows, const double* maps,
                    const double* shrinks);

}  // namespace scattergrid::detail

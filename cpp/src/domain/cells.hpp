// Voronoi cells, cut off at the walls: the control volumes of conservative rows.
#pragma once

#include <array>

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

struct MomentRule {
  int degree;
  std::vector<std::array<int, 3>> exponents;  // of at most that degree
  std::vector<std::array<double, 3>> points;  // two coordinates and a weight, on the unit triangle
};

// For each of `rows`, the integrals over its cell of the monomials about its node. The first is
// infinite where nothing closes the cell.
Buffer<double> cell_moments(const Scene& scene, const Buffer<Index>& rows, const MomentRule& rule);

}  // namespace scattergrid::detail

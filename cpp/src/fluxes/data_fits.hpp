// Polynomials fitted to data that are given at scattered points, such as the nodes.
#pragma once

#include "cells/cut_cells.hpp"
#include "scattergrid/sparse.hpp"

namespace scattergrid::detail::cut {

// For each of the `origins`, which are cells, the `count` points that are nearest along the graph
// of cells, and then -1 if there are fewer. The points of cell i are points[starts[i]] to
// points[starts[i + 1]].
Buffer<Index> points_near_cells(const CutCells& cells, const Buffer<Index>& origins,
                                const Index* starts, const Index* points, int count);

// A polynomial about each centre, fitted to the values at the `count` points of its stencil. An
// entry of -1 in a stencil is skipped.
struct DataFits {
  Points centres, points;
  const Index* stencils;
  int count;
  int degree;

  // A row for a functional of each fit, which is given by its values on the monomials.
  Csr rows(const double* functionals, int stride) const;

  // For `width` values at each point: their coefficients, by centre and then by value, and the
  // largest misfit in each stencil.
  std::pair<Buffer<double>, Buffer<double>> coefficients(const double* values, int width) const;
};

}  // namespace scattergrid::detail::cut

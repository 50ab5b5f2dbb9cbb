// A matrix in the form that the cycle works on, as in Python's _multigrid/system.py.
#pragma once

#include "point_tools.hpp"
#include "sparse/reshape.hpp"

namespace scattergrid::detail {

using Values = Buffer<double>;

struct System {
  System(const CsrView& a, Points all);

  // Writes the values that b gives outright to u, and returns the right side for the others.
  Values right_side(const double* b, double* u) const;

  // What turns the rows into integrals, as in a finite-element matrix. A symmetric matrix
  // needs no spacing.
  Values row_weights(const Values& spacing) const;

  Values diagonals;        // by row: of one that has nothing else, and otherwise zero
  Buffer<Index> unknowns;  // the other rows, along a space-filling curve
  PointSet points;         // of those
  SplitRows rows;
  bool is_symmetric = false;
  // If the rows sum to zero, the iteration's matrix is A + column * mean. Otherwise it is empty.
  Values column;
};

double norm_of(const Values& x);
double mean_of(const Values& x);
double largest_of(const Values& x);  // in magnitude
void add_multiple(Values& x, double factor, const Values& y);
Values product_of(const Csr& a, const Values& x);

}  // namespace scattergrid::detail

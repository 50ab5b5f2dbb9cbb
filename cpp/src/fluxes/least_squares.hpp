// A weighted least-squares polynomial, as a linear map from values to coefficients.
#pragma once

#include <vector>

#include "cells/monomials.hpp"

namespace scattergrid::detail::cut {

// The columns are orthogonalised by ascending degree. If the points hardly tell a monomial from the
// earlier ones, it gets just the ridge that lifts its pivot to a floor, which holds its coefficient
// near zero. So the degree falls where, and in the directions in which, points are lacking, while a
// fit with enough points reproduces polynomials exactly.
class LeastSquares {
 public:
  explicit LeastSquares(const Monomials& monomials) : monomials_(monomials) {}

  // Each of `count` data is a functional of the polynomial, and `table` has its values on the
  // monomials about the centre. The polynomial has the terms from `first`, 0 or 1, to `end`, and
  // `map` gets a row of `width` for each. Lengths are measured in the stencil's `radius`, and
  // `floors` has a pivot's floor for each degree.
  void fit(const double* table, const double* weights, int count, double radius, int first, int end,
           const double* floors, double* map, int width);

 private:
  const Monomials& monomials_;
  std::vector<double> columns_, triangle_, units_;
};

}  // namespace scattergrid::detail::cut

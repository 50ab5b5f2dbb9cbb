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

  // The points are offsets from the centre, in units of the stencil's `radius`. The polynomial has
  // the terms from `first` on, which is 0 or 1. `map` gets a row of `count` for each of those.
  // `floors` has a pivot's floor for each degree.
  void fit(const Vec* points, const double* weights, int count, double radius, int first,
           const double* floors, double* map);

 private:
  const Monomials& monomials_;
  std::vector<double> columns_, triangle_, values_;
};

}  // namespace scattergrid::detail::cut

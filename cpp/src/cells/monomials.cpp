#include "cells/monomials.hpp"

namespace scattergrid::detail::cut {

Monomials::Monomials(int dim, int degree) : dim_(dim), degree_(degree) {
  for (int total = 0; total <= degree; ++total) {
    for (int z = 0; z <= (dim == 3 ? total : 0); ++z) {
      for (int y = 0; y <= total - z; ++y) terms_.push_back({{total - y - z, y, z}, {}, total});
    }
  }
  steps_.resize(terms_.size());
  for (int k = 0; k < size(); ++k) {
    for (int axis = 0; axis < dim; ++axis) {
      auto exponents = terms_[k].exponents;
      if (exponents[axis]-- == 0) continue;
      terms_[k].lowered[axis] = find(exponents);
      steps_[k] = {k, lowered(k, axis), axis};
    }
    for (int other = 0; other < size() && degree_of(k) + degree_of(other) <= degree; ++other) {
      auto exponents = terms_[k].exponents;
      for (int axis = 0; axis < dim; ++axis) exponents[axis] += exponent(other, axis);
      products_.push_back({k, other, find(exponents)});
    }
  }
  for (int axis = 0; axis < dim; ++axis) {
    for (int pass = 1; pass <= degree; ++pass) {
      for (int k = size() - 1; k > 0; --k) {
        if (exponent(k, axis) >= pass) shifts_.push_back({k, lowered(k, axis), axis});
      }
    }
  }
}

int Monomials::find(const std::array<int, 3>& exponents) const {
  const auto [x, y, z] = exponents;
  const int total = x + y + z;
  if (dim_ == 2) return total * (total + 1) / 2 + y;
  return total * (total + 1) * (total + 2) / 6 + z * (total + 1) - z * (z - 1) / 2 + y;
}

void Monomials::shift_moments(double* moments, const Vec& offset) const {
  const double by[3] = {offset.x, offset.y, offset.z};
  for (const Step& step : shifts_) moments[step.target] -= by[step.axis] * moments[step.source];
}

void Monomials::shift_coefficients(double* coefficients, const Vec& offset) const {
  const double by[3] = {offset.x, offset.y, offset.z};
  for (auto step = shifts_.rbegin(); step != shifts_.rend(); ++step) {
    coefficients[step->source] += by[step->axis] * coefficients[step->target];
  }
}

void Monomials::add_product(const double* moments, const double* coefficients, int count,
                            double* sum) const {
  for (const Product& product : products_) {
    if (product.first >= count) break;
    sum[product.second] += coefficients[product.first] * moments[product.result];
  }
}

}  // namespace scattergrid::detail::cut

#include "surface/patch.hpp"

#include <algorithm>
#include <array>
#include <numeric>

namespace scattergrid::detail {
namespace {

using Symmetric = std::array<Vec, 3>;

double trace(const Symmetric& m) { return m[0].x + m[1].y + m[2].z; }

Symmetric normalized(const Symmetric& m) {
  const double scale = trace(m) > 0 ? 1 / trace(m) : 0;
  return {m[0] * scale, m[1] * scale, m[2] * scale};
}

// Of the points' covariance, scaled to a trace of 1. Its eigenvalues are products of two of those.
Symmetric adjugate_of_spread(const Vec* points, int count) {
  const Vec mean = std::accumulate(points, points + count, Vec{}) * (1.0 / count);
  Symmetric m;
  for (int i = 0; i < count; ++i) {
    const Vec offset = points[i] - mean;
    for (int axis = 0; axis < 3; ++axis) m[axis] = m[axis] + offset * offset[axis];
  }
  m = normalized(m);
  return {cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1])};
}

}  // namespace

// The leading eigenvector of the adjugate, which repeated squaring brings out.
Vec flattest_direction(const Vec* points, int count) {
  Symmetric m = normalized(adjugate_of_spread(points, count));
  for (int squaring = 0; squaring < 5; ++squaring) {
    Symmetric next;
    for (int i = 0; i < 3; ++i) next[i] = {dot(m[i], m[0]), dot(m[i], m[1]), dot(m[i], m[2])};
    m = normalized(next);
  }
  const Vec longest = *std::max_element(
      m.begin(), m.end(), [](const Vec& a, const Vec& b) { return square(a) < square(b); });
  return square(longest) > 0 ? unit(longest) : Vec{0, 0, 1};
}

double breadth(const Vec* points, int count) { return trace(adjugate_of_spread(points, count)); }

void Patch::list_monomials(double x, double y, double* values) const {
  values[0] = 1;
  // Each degree is the one before times x, and then its last monomial times y.
  for (int degree = 1, start = 1; degree <= degree_; start += ++degree) {
    for (int k = 0; k < degree; ++k) values[start + k] = values[start - degree + k] * x;
    values[start + degree] = values[start - 1] * y;
  }
}

double Patch::fit(const std::vector<Vec>& points, const std::vector<double>& weights) {
  basis_.resize(points.size() * terms_);
  for (int i = 0; i < terms_; ++i) {
    std::fill_n(factor_[i], i + 1, 0.0);
    coefficients_[i] = 0;
  }
  for (std::size_t k = 0; k < points.size(); ++k) {
    double* const row = &basis_[k * terms_];
    list_monomials(points[k].x, points[k].y, row);
    for (int i = 0; i < terms_; ++i) {
      const double weighted = weights[k] * row[i];
      coefficients_[i] += weighted * points[k].z;
      for (int j = 0; j <= i; ++j) factor_[i][j] += weighted * row[j];
    }
  }
  double least = 1;
  for (int i = 0; i < terms_; ++i) {  // the diagonal is stored inverted
    double* const row = factor_[i];
    for (int j = 0; j < i; ++j) {
      row[j] = (row[j] - std::inner_product(row, row + j, factor_[j], 0.0)) * factor_[j][j];
    }
    const double pivot = row[i] - std::inner_product(row, row + i, row, 0.0);
    const double share = row[i] > 0 ? pivot / row[i] : 0;
    least = std::min(least, share);
    row[i] = share > 1e-12 ? 1 / std::sqrt(pivot) : 0;  // which leaves the monomial out
  }
  solve(coefficients_);
  return least;
}

void Patch::solve(double* vector) const {
  for (int i = 0; i < terms_; ++i) {
    vector[i] =
        (vector[i] - std::inner_product(vector, vector + i, factor_[i], 0.0)) * factor_[i][i];
  }
  for (int i = terms_ - 1; i >= 0; --i) {
    vector[i] *= factor_[i][i];
    for (int j = 0; j < i; ++j) vector[j] -= factor_[i][j] * vector[i];
  }
}

Patch::Height Patch::at(double x, double y) const {
  double values[kMostTerms];
  list_monomials(x, y, values);
  Height height{coefficients_[0], 0, 0};
  for (int degree = 1, start = 1; degree <= degree_; start += ++degree) {
    const double *const own = coefficients_ + start, *const lower = values + start - degree;
    for (int k = 0; k <= degree; ++k) height.value += own[k] * values[start + k];
    for (int k = 0; k < degree; ++k) {
      height.along_x += own[k] * (degree - k) * lower[k];
      height.along_y += own[k + 1] * (k + 1) * lower[k];
    }
  }
  return height;
}

void Patch::weigh(const double* moments, const std::vector<double>& weights, double* result) const {
  double dual[kMostTerms];
  std::copy_n(moments, terms_, dual);
  solve(dual);
  for (std::size_t k = 0; k < weights.size(); ++k) {
    result[k] = weights[k] * std::inner_product(dual, dual + terms_, &basis_[k * terms_], 0.0);
  }
}

}  // namespace scattergrid::detail

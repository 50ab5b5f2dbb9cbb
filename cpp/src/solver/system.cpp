#include "solver/system.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "search/kd_tree.hpp"
#include "sparse/vectors.hpp"
#include "subsample/cloud.hpp"

namespace scattergrid::detail {
namespace {

// Compares x . A y with y . A x for two vectors of noise.
bool looks_symmetric(const SplitRows& rows) {
  Values x(rows.unknown.rows), y(x.size());
  for (std::size_t i = 0; i < x.size(); ++i) x[i] = chance(0, i) - 0.5, y[i] = chance(1, i) - 0.5;
  const Values ay = product_of(rows.unknown, y), ax = product_of(rows.unknown, x);
  double gap = 0, size = 0;
  for (std::size_t i = 0; i < x.size(); ++i) {
    gap += (x[i] * ay[i] - y[i] * ax[i]) / rows.scales[i];
    size += std::abs(x[i] * ay[i]) / rows.scales[i];
  }
  return std::abs(gap) < 1e-12 * size;
}

}  // namespace

System::System(const CsrView& a, Points all) : diagonals(lone_diagonals(a)) {
  const KdTree tree(all);
  for (const Index row : tree.rows()) {
    if (diagonals[row] == 0) unknowns.push_back(row);
  }
  points = take(all, unknowns);
  rows = split_rows(a, unknowns, unknowns, all, all.dim);
  is_symmetric = looks_symmetric(rows);

  const Values ones(unknowns.size(), 1.0);
  if (!ones.empty() && rows.given.values.empty() &&
      largest_of(product_of(rows.unknown, ones)) < 1e-13) {
    column.assign(ones.size(), 0.0);
    add_multiple(column, 1 / largest_of(rows.strength), rows.strength);
  }
}

Values System::right_side(const double* b, double* u) const {
  for (std::size_t row = 0; row < diagonals.size(); ++row) {
    if (diagonals[row] != 0) u[row] = b[row] / diagonals[row];
  }
  Values sources(unknowns.size()), side(unknowns.size());
  for (std::size_t i = 0; i < side.size(); ++i) sources[i] = b[unknowns[i]] * rows.scales[i];
  residual(rows.given, u, sources.data(), side.data());
  return side;
}

Values System::row_weights(const Values& spacing) const {
  Values weights(unknowns.size()), scaled(unknowns.size(), 0.0);
  for (std::size_t i = 0; i < weights.size(); ++i) {
    if (is_symmetric) {
      weights[i] = 1 / rows.scales[i];
      continue;
    }
    const double size = std::max(std::abs(rows.strength[i]), spacing[i] * rows.drift[i]);
    const double volume = size > 0 ? std::pow(spacing[i], points.dim) / size : 0;
    weights[i] = std::copysign(volume, rows.strength[i]);
  }
  if (const double largest = largest_of(weights)) add_multiple(scaled, 1 / largest, weights);
  return scaled;
}

double norm_of(const Values& x) { return std::sqrt(dots({x.data()}, x.data(), x.size())[0]); }

double mean_of(const Values& x) { return std::accumulate(x.begin(), x.end(), 0.0) / x.size(); }

double largest_of(const Values& x) {
  double largest = 0;
  for (const double value : x) largest = std::max(largest, std::abs(value));
  return largest;
}

void add_multiple(Values& x, double factor, const Values& y) {
  add_combination({y.data()}, &factor, x.data(), x.size());
}

Values product_of(const Csr& a, const Values& x) {
  Values y(a.rows);
  multiply(a, x.data(), y.data());
  return y;
}

}  // namespace scattergrid::detail

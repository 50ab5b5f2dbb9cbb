#include "solver/hierarchy.hpp"

#include <algorithm>
#include <cmath>

#include "multilevel/rules.hpp"
#include "multilevel/transfer.hpp"

namespace scattergrid::detail {
namespace {

constexpr Index kWidestBand = 40;  // of a matrix in 1D that is factored whole

Values residual_of(const Csr& a, const Values& u, const Values& f) {
  Values r(a.rows);
  residual(a, u.data(), f.data(), r.data());
  return r;
}

}  // namespace

Hierarchy::Hierarchy(const System& system, double tolerance) : system_(system) {
  PointSet points = system.points;
  const bool is_banded = points.dim == 1 && bandwidth(matrix(0)) <= kWidestBand;
  while (!is_banded && matrix(levels_.size()).rows > kCoarsest) {
    const Csr& a = matrix(levels_.size());
    Transfer step = next_transfer(points.view(), a, points.dim);
    const IncompleteLu smoother(a, tolerance);
    // Coarse rows are integrals already. Corrections take the shape of a smoothed constant.
    const Values weights = levels_.empty() ? system.row_weights(step.spacing) : Values(a.rows, 1.0);
    Values profile(a.rows, 1.0);
    smoother.add_solution(residual_of(a, profile, Values(a.rows, 0.0)).data(), profile.data());
    for (double& value : profile) value = std::clamp(value, kLeastProfile, kLargestProfile);
    Csr down = transpose(scale_rows(step.interpolation, weights.data(), kNegligibleWeight));
    Csr up = scale_rows(step.interpolation, profile.data(), kNegligibleWeight);
    Csr coarser = galerkin_product(down, a, up);
    levels_.push_back({smoother, std::move(down), std::move(up), std::move(coarser)});
    points = std::move(step.points);
  }
  Values column = restricted(system.column);
  const auto is_less = [](double a, double b) { return std::abs(a) < std::abs(b); };
  if (!column.empty())
    pinned_ = std::max_element(column.begin(), column.end(), is_less) - column.begin();
  coarsest_.emplace(matrix(levels_.size()), pinned_);
  if (column.empty()) return;
  coarsest_->solve(column.data());
  pull_ = column[pinned_];
}

const Csr& Hierarchy::matrix(std::size_t depth) const {
  return depth == 0 ? system_.rows.unknown : levels_[depth - 1].coarser;
}

Values Hierarchy::restricted(Values f) const {
  for (const Level& level : levels_) {
    if (!f.empty()) f = product_of(level.restriction, f);
  }
  return f;
}

Values Hierarchy::v_cycle(std::size_t depth, const Values& f) const {
  if (depth == levels_.size()) {
    Values u = f;
    coarsest_->solve(u.data());
    return u;
  }
  const Level& level = levels_[depth];
  Values u(f.size(), 0.0);
  level.smoother.add_solution(f.data(), u.data());
  const Values defect = product_of(level.restriction, residual_of(matrix(depth), u, f));
  multiply_add(level.interpolation, v_cycle(depth + 1, defect).data(), u.data());
  level.smoother.add_solution(residual_of(matrix(depth), u, f).data(), u.data());
  return u;
}

Values Hierarchy::cycle(const Values& f) const {
  if (pinned_ < 0) return v_cycle(0, f);
  // What is in the range of A leaves the pinned value zero, and the column takes up the rest.
  const double shift = v_cycle(levels_.size(), restricted(f))[pinned_] / pull_;
  Values compatible = f;
  add_multiple(compatible, -shift, system_.column);
  Values u = v_cycle(0, compatible);
  const double lift = shift - mean_of(u);
  for (double& value : u) value += lift;
  return u;
}

}  // namespace scattergrid::detail

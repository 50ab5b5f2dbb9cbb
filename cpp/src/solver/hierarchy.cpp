#include "solver/hierarchy.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "multilevel/follow.hpp"
#include "scattergrid/weights.hpp"
#include "sparse/rows.hpp"

namespace scattergrid::detail {
namespace {

constexpr Index kCoarsest = 300;
constexpr Index kWidestBand = 40;  // of a matrix in 1D that is factored whole
constexpr int kInterpolationNodes[] = {0, 2, 5, 6};
constexpr double kNegligible = 1e-9, kMostKept = 0.7;

struct Step {
  Values spacing;  // at the finer points
  PointSet points;
  Csr interpolation;
};

// The step to continuous functions, if many points coincide. Such are next to each other.
std::optional<Step> merge_repeats(Points points) {
  Buffer<Index> firsts, places;
  for (Index row = 0; row < points.count; ++row) {
    if (row == 0 || !std::equal(points[row - 1], points[row], points[row])) firsts.push_back(row);
    places.push_back(static_cast<Index>(firsts.size()) - 1);
  }
  if (firsts.size() < 2 || firsts.size() >= kMostKept * points.count) return {};
  Step step{{}, take(points, firsts), empty_rows(places.size(), firsts.size())};
  const Values spacing = coarsen(step.points.view()).spacing;
  firsts.push_back(static_cast<Index>(points.count));
  for (const Index place : places) {
    const double copies = firsts[place + 1] - firsts[place];
    step.spacing.push_back(spacing[place] / std::pow(copies, 1.0 / points.dim));
  }
  std::iota(step.interpolation.offsets.begin(), step.interpolation.offsets.end(), 0);
  step.interpolation.columns = places;
  step.interpolation.values.assign(places.size(), 1.0);
  return step;
}

Step next_step(Points points, const Csr& a) {
  if (std::optional<Step> merged = merge_repeats(points)) return std::move(*merged);
  auto [kept, spacing] = coarsen(points);
  const int size = std::min<int>(kInterpolationNodes[points.dim], kept.size());
  Csr p = weight_matrix(take(points, kept).view(), points, {Term{}}, {0, size, 1});
  Followed followed = follow_matrix(a, points, spacing.data(), kept, p);
  if (kept.size() + followed.promoted.size() < kMostKept * points.count) {
    kept.insert(kept.end(), followed.promoted.begin(), followed.promoted.end());
    Buffer<Index> numbers = kept;
    std::sort(kept.begin(), kept.end());
    for (Index& row : numbers) row = std::lower_bound(kept.begin(), kept.end(), row) - kept.begin();
    p = std::move(followed.interpolation);
    renumber_columns(p, numbers.data(), p.cols);
  }
  return {std::move(spacing), take(points, kept), std::move(p)};
}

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
    Step step = next_step(points.view(), a);
    const IncompleteLu smoother(a, tolerance);
    // Coarse rows are integrals already. Corrections take the shape of a smoothed constant.
    const Values weights = levels_.empty() ? system.row_weights(step.spacing) : Values(a.rows, 1.0);
    Values profile(a.rows, 1.0);
    smoother.add_solution(residual_of(a, profile, Values(a.rows, 0.0)).data(), profile.data());
    for (double& value : profile) value = std::clamp(value, 0.05, 1.5);
    Csr down = transpose(scale_rows(step.interpolation, weights.data(), kNegligible));
    Csr up = scale_rows(step.interpolation, profile.data(), kNegligible);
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

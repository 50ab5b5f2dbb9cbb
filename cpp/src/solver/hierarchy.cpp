#include "solver/hierarchy.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "multilevel/aggregation.hpp"
#include "multilevel/rules.hpp"
#include "multilevel/transfer.hpp"
#include "scattergrid/multilevel.hpp"

namespace scattergrid::detail {
namespace {

constexpr Index kWidestBand = 40;  // of a matrix in 1D that is factored whole

class SubsampledLevel final : public Level {
 public:
  // `a` must outlive it.
  SubsampledLevel(const Csr& a, Csr interpolation, const Values& weights, double tolerance)
      : a_(a), factors_(a, tolerance) {
    // Corrections take the shape of a smoothed constant.
    Values profile(a.rows, 1.0);
    postsmooth(profile, Values(a.rows, 0.0));
    for (double& value : profile) value = std::clamp(value, kLeastProfile, kLargestProfile);
    down_ = transpose_scaled(interpolation, weights.data(), kNegligibleWeight);
    up_ = scale_rows(interpolation, profile.data(), kNegligibleWeight);
    interpolation = {};
    coarser_ = galerkin_product(down_, a, up_);
  }

  Values presmooth(const Values& f) const override {
    Values u(f.size(), 0.0);
    factors_.add_solution(f.data(), u.data());
    return u;
  }
  void postsmooth(Values& u, const Values& f) const override {
    factors_.add_solution(residual(u, f).data(), u.data());
  }
  Values residual(const Values& u, const Values& f) const override {
    Values r(f.size());
    scattergrid::residual(a_, u.data(), f.data(), r.data());
    return r;
  }
  Values restricted(const Values& r) const override { return product_of(down_, r); }
  void add_interpolated(const Values& correction, Values& u) const override {
    multiply_add(up_, correction.data(), u.data());
  }
  const Csr& coarser() const override { return coarser_; }
  bool is_visited_twice() const override { return false; }

 private:
  const Csr& a_;
  IncompleteLu factors_;
  Csr down_, up_, coarser_;
};

class AggregatedLevel final : public Level {
 public:
  explicit AggregatedLevel(AggregateLevel parts) : parts_(std::move(parts)) {}

  Values presmooth(const Values& f) const override {
    Values u(f.size(), 0.0);
    postsmooth(u, f);
    return u;
  }
  void postsmooth(Values& u, const Values& f) const override {
    parts_.smoother.smooth(f.data(), u.data());
  }
  Values residual(const Values& u, const Values& f) const override {
    Values r(f.size());
    parts_.smoother.residual(u.data(), f.data(), r.data());
    return r;
  }
  Values restricted(const Values& r) const override {
    Values defect(parts_.restriction.rows());
    parts_.restriction.multiply(r.data(), defect.data());
    return defect;
  }
  void add_interpolated(const Values& correction, Values& u) const override {
    parts_.interpolation.multiply_add(correction.data(), u.data());
  }
  const Csr& coarser() const override { return parts_.coarser; }
  bool is_visited_twice() const override { return true; }

 private:
  AggregateLevel parts_;
};

}  // namespace

Hierarchy::Hierarchy(const System& system, double tolerance) : system_(system) {
  PointSet points = system.points;
  const bool is_banded = points.dim == 1 && bandwidth(matrix(0)) <= kWidestBand;
  while (!is_banded && matrix(levels_.size()).rows > kCoarsest) {
    const Csr& a = matrix(levels_.size());
    Transfer step = next_transfer(points.view(), a, points.dim);
    // Coarse rows are integrals already.
    const Values weights = levels_.empty() ? system.row_weights(step.spacing) : Values(a.rows, 1.0);
    levels_.push_back(
        std::make_unique<SubsampledLevel>(a, std::move(step.interpolation), weights, tolerance));
    points = std::move(step.points);
  }
  factor_coarsest();
}

std::optional<Hierarchy> Hierarchy::of_aggregates(const System& system) {
  const Csr& finest = system.rows.unknown;
  if (system.points.dim == 1 || finest.rows <= kCoarsest) return {};
  if (!system.is_symmetric || !is_dominant_m_matrix(finest)) return {};
  Hierarchy hierarchy(system);
  auto& levels = hierarchy.levels_;
  while (hierarchy.matrix(levels.size()).rows > kCoarsest) {
    const Csr& a = hierarchy.matrix(levels.size());
    const Values weights = levels.empty() ? system.row_weights({}) : Values(a.rows, 1.0);
    std::optional<AggregateLevel> parts = aggregate(a, weights.data());
    if (!parts) return {};
    levels.push_back(std::make_unique<AggregatedLevel>(std::move(*parts)));
  }
  try {
    hierarchy.factor_coarsest();
  } catch (const std::invalid_argument&) {  // singular, which the other levels need not be
    return {};
  }
  return hierarchy;
}

void Hierarchy::factor_coarsest() {
  Values column = restricted(system_.column);
  const auto is_less = [](double a, double b) { return std::abs(a) < std::abs(b); };
  if (!column.empty())
    pinned_ = std::max_element(column.begin(), column.end(), is_less) - column.begin();
  coarsest_.emplace(matrix(levels_.size()), pinned_);
  if (column.empty()) return;
  coarsest_->solve(column.data());
  pull_ = column[pinned_];
}

const Csr& Hierarchy::matrix(std::size_t depth) const {
  return depth == 0 ? system_.rows.unknown : levels_[depth - 1]->coarser();
}

Values Hierarchy::restricted(Values f) const {
  for (const auto& level : levels_) {
    if (!f.empty()) f = level->restricted(f);
  }
  return f;
}

Values Hierarchy::v_cycle(std::size_t depth, const Values& f) const {
  if (depth == levels_.size()) {
    Values u = f;
    coarsest_->solve(u.data());
    return u;
  }
  const Level& level = *levels_[depth];
  Values u = level.presmooth(f);
  const Values defect = level.restricted(level.residual(u, f));
  Values correction = v_cycle(depth + 1, defect);
  if (depth + 1 < levels_.size() && levels_[depth + 1]->is_visited_twice()) {
    const Values rest = levels_[depth + 1]->residual(correction, defect);
    add_multiple(correction, 1, v_cycle(depth + 1, rest));
  }
  level.add_interpolated(correction, u);
  level.postsmooth(u, f);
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

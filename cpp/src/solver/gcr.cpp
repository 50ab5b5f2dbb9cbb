#include "solver/gcr.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "multilevel/rules.hpp"
#include "sparse/vectors.hpp"

namespace scattergrid::detail {
namespace {

std::vector<const double*> pointers_to(const std::vector<Values>& vectors) {
  std::vector<const double*> pointers;
  for (const Values& vector : vectors) pointers.push_back(vector.data());
  return pointers;
}

}  // namespace

Gcr::Gcr(const System& system, Values b, Values guess, const SolveOptions& options)
    : system_(system),
      options_(options),
      b_(std::move(b)),
      u_(std::move(guess)),
      b_norm_(norm_of(b_)) {
  if (b_norm_ == 0) b_norm_ = 1, u_ = b_;
  recompute_residual();
}

bool Gcr::is_finished() const {
  return has_converged() || is_cancelled_ || cycles() >= options_.max_cycles;
}

SolveReport Gcr::report() const {
  const double last = residuals_.back();
  return {has_converged(), cycles(), last, has_converged() && last > options_.tol, is_cancelled_};
}

Values Gcr::image_of(const Values& u) const {
  Values image = product_of(system_.rows.unknown, u);
  if (!system_.column.empty()) add_multiple(image, mean_of(u), system_.column);
  return image;
}

double Gcr::floor_at(const Values& u) const {
  return rounding_floor(norm_of(u) / b_norm_, std::pow(b_.size(), 2.0 / system_.points.dim));
}

void Gcr::recompute_residual() {
  r_ = b_;
  add_multiple(r_, -1, image_of(u_));
  residuals_.back() = norm_of(r_) / b_norm_;
  floor_ = floor_at(u_);
}

void Gcr::accelerate(const Hierarchy& hierarchy, int patience) {
  const int start = cycles();
  const auto has_stalled = [&] {
    return cycles() - start >= patience &&
           !(residuals_.back() < 0.1 * residuals_[cycles() - patience]);
  };
  while (!is_finished() && !has_stalled() && run_to_restart(hierarchy, has_stalled)) {
  }
}

// The images A z of the corrections are made orthogonal, and each is taken out of the residual.
// Returns whether that did any good.
bool Gcr::run_to_restart(const Hierarchy& hierarchy, const std::function<bool()>& has_stalled) {
  std::vector<Values> corrections, images;
  double squares[kRestart], steps[kRestart], triangle[kRestart][kRestart] = {};
  const double start = residuals_.back();
  double aim = options_.tol;
  Values other_source;
  for (int k = 0; k < kRestart; ++k) {
    Values correction = hierarchy.cycle(other_source.empty() ? r_ : other_source);
    Values image = image_of(correction);
    for (int pass = 0; pass < 2; ++pass) {  // the second is needed only after heavy cancellation
      std::vector<double> shares = dots(pointers_to(images), image.data(), image.size());
      double removed = 0;
      for (int i = 0; i < k; ++i) {
        removed += shares[i] * shares[i] / squares[i];
        triangle[i][k] -= shares[i] /= -squares[i];
      }
      add_combination(pointers_to(images), shares.data(), image.data(), image.size());
      const std::vector<double> sums = dots({image.data(), r_.data()}, image.data(), image.size());
      squares[k] = sums[0];
      steps[k] = sums[1] / sums[0];
      if (!(squares[k] < 1e-2 * removed)) break;
    }
    residuals_.push_back(residuals_.back());
    if (!(squares[k] > 0 && squares[k] < 1e100)) break;
    if (k == 0) {
      Values first = u_;
      add_multiple(first, 1, correction);
      aim = std::max(aim, std::min(0.25 * floor_at(first), 1e-12));
    }
    add_multiple(r_, -steps[k], image);
    const double before = std::exchange(residuals_.back(), norm_of(r_) / b_norm_);
    // A residual that has hardly moved would give nearly the same correction again.
    other_source.assign(residuals_.back() < 0.9 * before ? 0 : image.size(), 0.0);
    add_multiple(other_source, 1 / std::sqrt(squares[k]), image);
    corrections.push_back(std::move(correction));
    images.push_back(std::move(image));
    is_cancelled_ = options_.callback && !options_.callback(cycles(), residuals_.back());
    if (residuals_.back() <= aim || is_finished() || has_stalled()) break;
  }
  for (int k = static_cast<int>(corrections.size()) - 1; k > 0; --k) {
    for (int i = 0; i < k; ++i) steps[i] -= steps[k] * triangle[i][k];
  }
  Values before = u_;
  add_combination(pointers_to(corrections), steps, u_.data(), u_.size());
  recompute_residual();
  if (residuals_.back() < start) return true;
  u_ = std::move(before);
  recompute_residual();
  return false;
}

}  // namespace scattergrid::detail

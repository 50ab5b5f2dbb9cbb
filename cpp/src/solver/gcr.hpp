// GCR around a cycle, as in Python's _multigrid/iteration.py.
#pragma once

#include "scattergrid/solver.hpp"
#include "solver/hierarchy.hpp"

namespace scattergrid::detail {

// The state of one solve, for a right side whose largest value is about 1.
class Gcr {
 public:
  Gcr(const System& system, Values b, Values guess, const SolveOptions& options);

  // Runs until it is finished, or gains less than a digit in `patience` cycles.
  void accelerate(const Hierarchy& hierarchy, int patience);

  bool is_finished() const;
  SolveReport report() const;
  const Values& u() const { return u_; }

 private:
  int cycles() const { return static_cast<int>(residuals_.size()) - 1; }
  bool has_converged() const { return residuals_.back() <= std::max(options_.tol, floor_); }
  Values image_of(const Values& u) const;
  double floor_at(const Values& u) const;
  void recompute_residual();
  bool run_to_restart(const Hierarchy& hierarchy, const std::function<bool()>& has_stalled);

  const System& system_;
  const SolveOptions& options_;
  Values b_, u_, r_;
  double b_norm_, floor_ = 0;
  std::vector<double> residuals_{0};
  bool is_cancelled_ = false;
};

}  // namespace scattergrid::detail

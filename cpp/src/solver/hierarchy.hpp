// The levels and their V-cycle, as in Python's _multigrid/galerkin.py and cycle.py.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "solver/banded_lu.hpp"
#include "solver/system.hpp"

namespace scattergrid::detail {

// What a cycle does on any level but the coarsest.
class Level {
 public:
  virtual ~Level() = default;

  virtual Values presmooth(const Values& f) const = 0;  // from zero
  virtual void postsmooth(Values& u, const Values& f) const = 0;
  virtual Values residual(const Values& u, const Values& f) const = 0;
  virtual Values restricted(const Values& r) const = 0;
  virtual void add_interpolated(const Values& correction, Values& u) const = 0;
  virtual const Csr& coarser() const = 0;
  virtual bool is_visited_twice() const = 0;  // from the finer level, which makes a W-cycle
};

class Hierarchy {
 public:
  // The system must outlive it. These levels subsample the points, and `tolerance` is that of their
  // incomplete factors.
  Hierarchy(const System& system, double tolerance);

  // Levels of aggregates, smoothed by Gauss-Seidel, if the system is a network of conductances.
  static std::optional<Hierarchy> of_aggregates(const System& system);

  bool is_exact() const { return levels_.empty(); }

  // One cycle from a zero guess, for A, or for A + column * mean if the system has a column.
  Values cycle(const Values& f) const;

 private:
  explicit Hierarchy(const System& system) : system_(system) {}

  void factor_coarsest();
  const Csr& matrix(std::size_t depth) const;
  Values v_cycle(std::size_t depth, const Values& f) const;
  Values restricted(Values f) const;

  const System& system_;
  std::vector<std::unique_ptr<const Level>> levels_;
  std::optional<BandedLu> coarsest_;
  Index pinned_ = -1;  // the coarsest row that makes a singular system regular
  double pull_ = 0;    // the value there, when the column is solved for
};

}  // namespace scattergrid::detail

// The levels and their V-cycle, as in Python's _multigrid/galerkin.py and cycle.py.
#pragma once

#include <optional>
#include <vector>

#include "scattergrid/multilevel.hpp"
#include "solver/banded_lu.hpp"
#include "solver/system.hpp"

namespace scattergrid::detail {

class Hierarchy {
 public:
  // The system must outlive it. `tolerance` is the smoother's.
  Hierarchy(const System& system, double tolerance);

  bool is_exact() const { return levels_.empty(); }

  // One cycle from a zero guess, for A, or for A + column * mean if the system has a column.
  Values cycle(const Values& f) const;

 private:
  struct Level {
    IncompleteLu smoother;
    Csr restriction, interpolation, coarser;
  };

  const Csr& matrix(std::size_t depth) const;
  Values v_cycle(std::size_t depth, const Values& f) const;
  Values restricted(Values f) const;

  const System& system_;
  std::vector<Level> levels_;
  std::optional<BandedLu> coarsest_;
  Index pinned_ = -1;  // the coarsest row that makes a singular system regular
  double pull_ = 0;    // the value there, when the column is solved for
};

}  // namespace scattergrid::detail

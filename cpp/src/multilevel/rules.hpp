// The rules by which levels are set up and cycled. Python, the C++ solver and MPI all read these.
#pragma once

#include <algorithm>
#include <cfloat>

#include "scattergrid/points.hpp"

namespace scattergrid::detail {

// Unknowns. Below this an exact solve costs less than a further level.
constexpr Index kCoarsest = 300;
// By dimension: the coarse points that a fine one is interpolated from.
constexpr int kInterpolationNodes[] = {0, 2, 5, 6};
// An interpolation weight that is zero but for rounding.
constexpr double kNegligibleWeight = 1e-9;
// Of the diagonal. A row whose other entries sum to less needs no coarse correction.
constexpr double kIsolated = 0.05;
// Of a level's points. Coarsening that keeps more is not worth a level.
constexpr double kMostKept = 0.7;
// Bounds on the smoothed constant that scales the interpolation, which keep it regular.
constexpr double kLeastProfile = 0.05, kLargestProfile = 1.5;
// The smoother's drop tolerances in turn, and the cycles in which each must gain a digit.
constexpr double kDropTolerances[] = {0.1, 0.01, 0.001};
constexpr int kPatience[] = {8, 10, 30};
// Steps of GCR, each of which holds two vectors.
constexpr int kRestart = 40;

// The least relative residual for a solution `size` times as large as the right side. A singular
// system reaches a floor too, with a size far beyond the `growth` that is plausible, and such a
// floor does not count.
inline double rounding_floor(double size, double growth) {
  return std::min({DBL_EPSILON * (size + 1), std::max(1e3 * DBL_EPSILON * growth, 1e-8), 1e-3});
}

}  // namespace scattergrid::detail

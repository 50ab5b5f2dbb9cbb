// Small dense problems. Eigen's templates for these two take as long to compile as a third of the
// core.
#pragma once

#include <array>
#include <vector>

#include "domain/vec.hpp"

namespace scattergrid::detail {

struct Axes {
  std::array<double, 3> values;  // ascending
  std::array<Vec, 3> vectors;
};

// The eigenpairs of a symmetric matrix, which is given by its rows.
Axes principal_axes(const std::array<Vec, 3>& matrix);

// The x that brings the sum of x[j] * columns[j] nearest to `side`. Columns that add nothing to
// the others, but for rounding, get zero.
std::vector<double> least_squares(std::vector<std::vector<double>> columns,
                                  std::vector<double> side);

}  // namespace scattergrid::detail

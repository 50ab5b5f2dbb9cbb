// RBF-FD weights from polyharmonic splines and polynomials, in one to three dimensions.
#pragma once

#include <array>
#include <vector>

#include "scattergrid/points.hpp"
#include "scattergrid/sparse.hpp"

namespace scattergrid {

/// factor * values[target] * (a partial derivative).
struct Term {
  std::array<int, 3> orders{};     ///< how often to differentiate along each axis
  double factor = 1;               ///< the same for all targets
  const double* values = nullptr;  ///< one for each target, owned by the caller; or none
};

/// A sum of terms. `{Term{}}` is the identity, which interpolates.
using Operator = std::vector<Term>;

Operator laplacian(int dim);

struct StencilOptions {
  int degree = 4;  ///< polynomials up to this degree are treated exactly
  int size = 0;    ///< nearest points in a stencil; 0 means twice the number of polynomials
  int phs = 3;     ///< the odd power of r in the spline
  /// Also grow stencils that lie to one side of their target. For the rows of a PDE on irregular
  /// points, where a cluster could otherwise be cut off from the rest. A stencil by a boundary
  /// is also stretched inwards, if the nearest points have too few layers for the degree.
  bool surround = false;
};

/// The matrix that takes values at `points` to the operator's values at `targets`.
///
/// A stencil that is nearly singular takes in more points. Throws std::invalid_argument for bad
/// input, and names the point where a stencil cannot be repaired.
Csr weight_matrix(Points points, Points targets, const Operator& op,
                  const StencilOptions& options = {});

/// The same for several operators, which share each stencil's search and factorisation.
std::vector<Csr> weight_matrices(Points points, Points targets, const std::vector<Operator>& ops,
                                 const StencilOptions& options = {});

}  // namespace scattergrid

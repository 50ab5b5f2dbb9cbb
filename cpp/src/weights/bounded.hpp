// RBF-FD weights on stencils that stay within a domain.
#pragma once

#include "domain/walls.hpp"
#include "scattergrid/weights.hpp"

namespace scattergrid::detail {

struct Enclosure {
  const Walls& walls;
  Points eyes;         // of the points
  Points target_eyes;  // or no data, to find them from the walls
};

// As weight_matrices, but a stencil has only nodes that its target can see, and points on the two
// sides of a wall may coincide. A target that has no sound stencil gets an empty row.
std::vector<Csr> bounded_weight_matrices(Points points, Points targets,
                                         const std::vector<Operator>& ops,
                                         const StencilOptions& options, const Enclosure& enclosure);

}  // namespace scattergrid::detail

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

// As weight_matrices, but up to `sharing` targets that lie close together have one stencil. Within
// an `enclosure`, which may be null, a stencil has only nodes that its targets can see, points on
// the two sides of a wall may coincide, and a target that has no sound stencil gets an empty row.
std::vector<Csr> bounded_weight_matrices(Points points, Points targets,
                                         const std::vector<Operator>& ops,
                                         const StencilOptions& options, const Enclosure* enclosure,
                                         int sharing);

}  // namespace scattergrid::detail

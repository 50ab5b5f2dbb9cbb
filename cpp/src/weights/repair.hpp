// Replaces stencils that are singular, or nearly so, by larger ones.
#pragma once

#include <vector>

#include "scattergrid/sparse.hpp"
#include "search/kd_tree.hpp"
#include "weights/plan.hpp"

namespace scattergrid::detail {

bool is_healthy(const StencilHealth& health);

// Recomputes the rows of the targets at the positions `failed`, in matrices whose rows all have
// plan.size() entries. Throws SingularStencil for a stencil that growth does not cure.
void repair_stencils(const Plan& plan, const KdTree& points, const KdTree& targets,
                     const std::vector<Index>& failed, std::vector<Csr>& matrices);

}  // namespace scattergrid::detail

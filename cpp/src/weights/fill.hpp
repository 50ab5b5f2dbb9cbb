// Gives targets their stencils, alone or in clusters, and computes the weights.
#pragma once

#include <vector>

#include "weights/repair.hpp"

namespace scattergrid::detail {

// Fills matrices whose rows all have plan.size() entries, and returns the positions of the targets
// whose stencils need repair.
std::vector<Index> fill_rows(const Plan& plan, const KdTree& points, const KdTree& targets,
                             int sharing, std::vector<Csr>& matrices);

}  // namespace scattergrid::detail

// Gives targets their stencils, alone or in clusters, and computes the weights.
#pragma once

#include <vector>

#include "weights/mend.hpp"

namespace scattergrid::detail {

// Fills matrices whose rows all have plan.size() entries, and returns the targets whose stencils
// need mending. `scene` may be null, and `eyes`, which are the targets', may have no data.
std::vector<Failure> fill_rows(const Plan& plan, const KdTree& points, const KdTree& targets,
                               const Scene* scene, Points eyes, int sharing,
                               std::vector<Csr>& matrices);

}  // namespace scattergrid::detail

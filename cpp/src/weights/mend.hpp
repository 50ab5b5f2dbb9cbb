// Replaces stencils that are singular, or nearly so, by larger ones.
#pragma once

#include <vector>

#include "domain/sight.hpp"
#include "scattergrid/sparse.hpp"
#include "search/kd_tree.hpp"
#include "weights/plan.hpp"

namespace scattergrid::detail {

// Between opposite walls, nodes that are slightly off their layers can fix a polynomial that the
// layers cannot. So there a stencil needs a polynomial pivot of this size.
constexpr double kConfinedPivot = 0.03;

bool is_healthy(const StencilHealth& health);

struct Failure {
  Index position;  // of a target
  Vec eye;
};

// Recomputes the rows of the `failed` targets, in matrices whose rows all have
// plan.size() entries. Throws std::invalid_argument for a stencil that growth does not cure; within
// a `scene` such a row is left empty instead.
void mend_stencils(const Plan& plan, const KdTree& points, const KdTree& targets,
                   const Scene* scene, const std::vector<Failure>& failed,
                   std::vector<Csr>& matrices);

}  // namespace scattergrid::detail

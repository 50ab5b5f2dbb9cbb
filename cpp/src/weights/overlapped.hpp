// Overlapped RBF-FD, in which neighbouring targets share one stencil and its factors.
#pragma once

#include <stdexcept>

#include "scattergrid/weights.hpp"

namespace scattergrid::detail {

// The nodes around a target do not fix a polynomial of the degree, however many are taken.
struct SingularStencil : std::invalid_argument {
  using std::invalid_argument::invalid_argument;
};

// As weight_matrices, but about `sharing` targets that lie close together have one stencil.
// If `is_deep`, those by a boundary are stretched inwards where the degree needs that.
std::vector<Csr> overlapped_weight_matrices(Points points, Points targets,
                                            const std::vector<Operator>& ops,
                                            const StencilOptions& options, int sharing,
                                            bool is_deep);

}  // namespace scattergrid::detail

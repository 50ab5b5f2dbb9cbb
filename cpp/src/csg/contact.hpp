// Where segments and triangles meet, to a tolerance.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "domain/vec.hpp"

namespace scattergrid::detail {

using Corners = std::array<Vec, 3>;

bool is_on_segment(const Vec& point, const Vec& a, const Vec& b, double tolerance);

// The point at which two segments cross, unless an end of one is on the other. It does not depend
// on the order of the segments or of their ends.
std::optional<Vec> crossing_of(Vec a, Vec b, Vec c, Vec d, double tolerance);

// Returns segments that outline what two triangles have in common. A point is a segment of no
// length. The part on an edge depends only on that edge and the other triangle, so the outlines of
// neighbouring triangles join up.
std::vector<std::array<Vec, 2>> contact_of(const Corners& first, const Corners& second,
                                           double tolerance);

}  // namespace scattergrid::detail

// Gauss rules on the unit interval and the unit triangle.
#pragma once

#include <vector>

namespace scattergrid::detail::cut {

struct GaussPoint {
  double s, t, weight;
};

// Both are exact up to `degree`, and their weights add up to the length or the area.
std::vector<GaussPoint> interval_rule(int degree);
std::vector<GaussPoint> triangle_rule(int degree);

}  // namespace scattergrid::detail::cut

// Noding: segments are divided until they meet only at their ends.
#pragma once

#include <vector>

#include "csg/box_tree.hpp"

namespace scattergrid::detail {

struct Noding {
  std::vector<Index> welded;               // for each point, the first one that it coincides with
  std::vector<std::vector<Index>> chains;  // the welded points on each segment, from end to end
};

// Appends to `points` those where two of the first `crossing` segments cross. Points that are on no
// segment are left alone.
Noding node_segments(std::vector<Vec>& points, const std::vector<IndexPair>& segments,
                     Index crossing, double tolerance);

}  // namespace scattergrid::detail

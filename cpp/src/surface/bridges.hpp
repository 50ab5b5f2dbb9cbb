// Removes the triangles of fans that span a gap, in the surface or between two sheets.
#pragma once

#include "domain/vec.hpp"
#include "surface/fans.hpp"

namespace scattergrid::detail {

// Whether a fan is among all the near points, those of a sheet that stands clear of the others, or
// those that seemed likeliest.
enum class Kind { kAll, kPeeled, kGuessed };

struct Choice {
  Vec normal;
  Kind kind = Kind::kGuessed;
};

Fans without_bridges(const Fans& fans, const bool* marked, const Buffer<Choice>& choices);

}  // namespace scattergrid::detail

// The linear map in whose distances the cells are Voronoi cells.
//
// For an anisotropic medium the cells are drawn out along its grain. The two-point fluxes are then
// nearer to the true ones, and layers along the grain are resolved.
#pragma once

#include "domain/vec.hpp"

namespace scattergrid::detail::cut {

class Stretch {
 public:
  Stretch() = default;

  // Both matrices are symmetric, and have 3 rows. `aspect` is their condition number.
  Stretch(Points forward, Points backward, double aspect) : aspect_(aspect) {
    for (int k = 0; k < 3; ++k) {
      forward_[k] = vec_at(forward, k);
      backward_[k] = vec_at(backward, k);
    }
  }

  double aspect() const { return aspect_; }
  bool is_identity() const { return aspect_ == 1; }
  Vec apply(const Vec& a) const { return times(forward_, a); }
  Vec undo(const Vec& a) const { return times(backward_, a); }
  double length(const Vec& a) const { return norm(apply(a)); }

 private:
  Vec times(const Vec* rows, const Vec& a) const {
    return is_identity() ? a : Vec{dot(rows[0], a), dot(rows[1], a), dot(rows[2], a)};
  }

  Vec forward_[3], backward_[3];
  double aspect_ = 1;
};

}  // namespace scattergrid::detail::cut

// What the scheme needs to know of the surfaces between cells, and of those on the boundary.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "cells/monomials.hpp"
#include "scattergrid/buffer.hpp"

namespace scattergrid::detail::cut {

// The degrees up to which moments are kept.
struct MomentOrders {
  MomentOrders(int dim, int volume_degree, int surface_degree)
      : volume(dim, volume_degree), surface(dim, surface_degree) {}

  // A surface has the moments of n_x dA, then those of n_y dA, and so on.
  int per_surface() const { return surface.dim() * surface.size(); }

  Vec vector_area(const double* moments) const {
    const int size = surface.size();
    return {moments[0], moments[size], surface.dim() == 3 ? moments[2 * size] : 0};
  }

  void shift_surface(double* moments, const Vec& offset) const {
    for (int axis = 0; axis < surface.dim(); ++axis) {
      surface.shift_moments(moments + axis * surface.size(), offset);
    }
  }

  // Faces take most of the memory, and nearly all are flat. Such a one is packed as its normal, its
  // area, and its scalar moments from degree 2 on, since those of degree 1 vanish at its centroid.
  int packed_size(bool is_flat) const { return is_flat ? surface.size() : per_surface(); }

  void pack_flat(const Vec& normal, const double* scalars, std::vector<double>& packed) const {
    packed.insert(packed.end(), scalars, scalars + surface.size());
    store(normal, surface.dim(), &packed[packed.size() - surface.size() + 1]);
  }

  Vec vector_area(const double* packed, bool is_flat) const {
    return is_flat ? vec_at({packed + 1, 1, surface.dim()}, 0) * packed[0] : vector_area(packed);
  }

  // Returns the moments, which are written to `scratch` if need be.
  const double* unpack(const double* packed, bool is_flat, std::vector<double>& scratch) const {
    if (!is_flat) return packed;
    const int dim = surface.dim(), size = surface.size();
    scratch.resize(per_surface());
    for (int axis = 0; axis < dim; ++axis) {
      for (int k = 0; k < size; ++k)
        scratch[axis * size + k] = k > 0 && k <= dim ? 0 : packed[1 + axis] * packed[k];
    }
    return scratch.data();
  }

  Monomials volume, surface;
};

// The normal points from the first cell to the second.
struct CellFace {
  Index cells[2];
  Vec centre;                // which the moments are about
  std::uint64_t first : 63;  // among the packed moments
  std::uint64_t is_flat : 1;
};

// The part of a cell's outline that lies on one group or interface, and faces roughly one way.
struct Patch {
  Index cell;
  Index other;  // across an interface, the cell; in finished cells, that cell's patch; or -1
  Index group;
  Index site;
  Vec point;   // on the true face, near the middle; the moments are about it
  Vec normal;  // out of the cell
  double area;
  double depth = 0;  // of the finished cell behind it
};

// A point of a quadrature rule on the true boundary.
struct WallPoint {
  Vec point, normal;
  double weight;
};

// Whether a patch should be taken into a larger one of its cell. Patches that face different ways
// stay apart, so that a wall that is one cell thick has a condition on each side.
inline bool belongs_with(const Patch& small, const Patch& large, bool in_any_direction = false) {
  constexpr double kAlike = 0.72;  // a cosine, just above that of a chamfer
  return small.other == large.other && small.group == large.group &&
         (in_any_direction || dot(small.normal, large.normal) > kAlike);
}

// Replaces a rule by one on few of its points, which gives the same integrals of the `monomials`
// and of the normal.
class RuleCompressor {
 public:
  void compress(const Monomials& monomials, const Vec& centre, std::vector<WallPoint>& rule);

 private:
  std::vector<double> table_, values_;
  std::vector<std::pair<int, int>> pivots_;  // a function, and its point
  std::vector<WallPoint> kept_;
};

}  // namespace scattergrid::detail::cut

// Points that sample a surface in 3D: their neighbours on it, and how smooth it is.
#pragma once

#include <vector>

#include "scattergrid/sparse.hpp"
#include "scattergrid/weights.hpp"
#include "surface/fans.hpp"
#include "surface/patch.hpp"

namespace scattergrid::detail {

struct Surface {
  // `triangles` may be null, and `given` normals empty. Throws if two points coincide.
  Surface(Points points, const bool* marked, Points given, const Index* triangles, Offset count);

  Index size() const { return static_cast<Index>(points.size()); }

  Buffer<Vec> points;
  Buffer<Index> order;  // along a space-filling curve
  Fans fans;
  // For a fan with one gap: the two points at its ends, and then the third corner of the triangle
  // of each. They are kClosed for no gap, and kBroken for any other fan.
  Buffer<std::array<Index, 4>> ends;
  static constexpr Index kClosed = -1, kBroken = -2;
  Buffer<Vec> normals;     // on one side, if there are two, and outward if it is closed
  Buffer<double> misfits;  // of a quartic height, in spacings
  double noise = 0;        // their lower quartile
  Buffer<char>
      is_rough;  // by a sharp or an unmarked edge, noisy or stretched: no stencil is sound there
};

// Points beyond the boundary, which are numbered after the others.
struct Ghosts {
  Points points;
  const Index* of_point = nullptr;  // each point's ghost, or -1
};

// One thread's search for the nearest points that are joined through fans.
class SurfaceSearch {
 public:
  explicit SurfaceSearch(const Surface& surface, Ghosts ghosts = {});

  // Finds up to `count`, from a `home` near the centre, and their offsets from the centre.
  void find(const Vec& centre, Index home, int count);

  // Puts the offsets into a frame, in units of the longest, which it returns.
  double flatten(const Frame& frame);

  // Whether, once flattened, they rise too steeply to be a height over the plane.
  bool is_folded() const;

  std::vector<Index> rows;
  std::vector<Vec> offsets;

 private:
  Vec point(Index row) const;
  void offer(Index row, const Vec& centre);

  const Surface& surface_;
  const Ghosts ghosts_;
  std::vector<std::pair<double, Index>> queue_;
  std::vector<Index> seen_, slots_;  // a hash set, and its places in use
};

// Rows for operators whose derivatives, of up to second order, are tangential and covariant. Each
// target is near its home, and its row is empty if it has no sound stencil.
std::vector<Csr> surface_weights(const Surface& surface, Ghosts ghosts, Points targets,
                                 const Index* homes, const std::vector<Operator>& operators,
                                 const StencilOptions& options);

// The boundary, as halves of the curves between its points.
struct BoundaryCurve {
  const Index* places;  // of each point in `curves`, or -1
  // For each place and each of its two Surface::ends: the curve's middle, then the points of the
  // rule on the half up to there, and then the tangents at those, times their weights.
  const Vec* curves;
};

// A rule on the unit interval.
struct Rule {
  std::vector<double> points, weights;
};

// Row i integrates over the Voronoi cell of point i, and is empty where the surface is too rough.
Csr cell_integrals(const Surface& surface, int degree, const Rule& rule, BoundaryCurve curve);

}  // namespace scattergrid::detail

// Stencils by a boundary that are deep enough for their degree.
//
// The nearest nodes of a target by a wall fill half a ball. If that has fewer layers of nodes than
// the degree, some polynomial of the distance from the wall nearly vanishes on all of them. The
// weights are then large, and diagonals change sign. So such a stencil is stretched inwards.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "domain/vec.hpp"
#include "search/kd_tree.hpp"

namespace scattergrid::detail {

inline Vec vec_of(const KdTree& tree, Index position) {
  const Bounds point = tree.point(position);
  return {point.low[0], point.low[1], point.low[2]};
}

inline Vec mean_of(const KdTree& tree, const Index* positions, Offset count) {
  const Vec first = vec_of(tree, positions[0]);
  Vec sum;
  for (Offset i = 1; i < count; ++i) sum = sum + (vec_of(tree, positions[i]) - first);
  return first + sum * (1.0 / count);
}

inline double radius_of(const KdTree& tree, const Index* positions, int count, const Vec& centre) {
  const double at[] = {centre.x, centre.y, centre.z};
  double radius2 = 0;
  for (int k = 0; k < count; ++k) {
    radius2 = std::max(radius2, tree.squared_distance(positions[k], at));
  }
  return std::sqrt(radius2);
}

// One thread's means to deepen stencils of one size.
class Deepener {
 public:
  // `depth` is in spacings.
  Deepener(const KdTree& points, int size, double depth)
      : points_(points), size_(size), stretch_(stretch_for(points.dim(), size, depth)) {}

  // `stencil` has the nodes that are nearest to `centre`. If they lie to one side of it, they are
  // replaced by those in an ellipsoid whose long axis points that way.
  void deepen(const Vec& centre, Index* stencil) {
    if (stretch_ <= 1) return;
    const Vec inward = mean_of(points_, stencil, size_) - centre;
    const double radius = radius_of(points_, stencil, size_, centre);
    if (!(norm(inward) > kCentred * radius)) return;
    const double stretch = 1 + (stretch_ - 1) * std::min(norm(inward) / (kOneSided * radius), 1.0);
    const Vec axis = inward * (std::sqrt(1 - 1 / (stretch * stretch)) / norm(inward));
    const double reach = 1.001 * radius;  // the ellipsoid of this width holds the whole stencil
    const auto [x, y, z] = centre;
    pool_.clear();
    const auto collect = [&](const KdTree::Cell& leaf) {
      for (Index position = leaf.begin; position < leaf.end; ++position) {
        const Vec offset = (vec_of(points_, position) - centre) * (1 / reach);
        const double level = dot(offset, offset) - dot(offset, axis) * dot(offset, axis);
        // Rounded, so that ties go by position whatever the units.
        if (level < 1) pool_.emplace_back(static_cast<int>(1e5 * level), position);
      }
      return true;
    };
    points_.visit_leaves({{x, y, z}, {x, y, z}}, std::pow(stretch * reach, 2), collect);
    std::nth_element(pool_.begin(), pool_.begin() + (size_ - 1), pool_.end());
    for (int i = 0; i < size_; ++i) stencil[i] = pool_[i].second;
    std::sort(stencil, stencil + size_);
  }

 private:
  // From the centre to the centroid, in radii. That of a half ball is at 3/8.
  static constexpr double kCentred = 0.1, kOneSided = 0.3;

  // The ratio of the axes at which half an ellipsoid of `size` nodes has the depth.
  static double stretch_for(int dim, int size, double depth) {
    if (dim == 1) return 1;
    const double half_ball = dim == 2 ? 1.5707963267948966 : 2.0943951023931953;
    return std::pow(half_ball * std::pow(depth, dim) / size, 1.0 / (dim - 1));
  }

  const KdTree& points_;
  const int size_;
  const double stretch_;
  std::vector<std::pair<int, Index>> pool_;
};

}  // namespace scattergrid::detail

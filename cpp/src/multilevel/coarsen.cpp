#include "multilevel/coarsen.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <stdexcept>

#include "point_tools.hpp"
#include "search/nearest.hpp"

namespace scattergrid {
namespace {

using namespace detail;

// By dimension. The counts include the point itself.
constexpr int kNearest[] = {0, 5, 13, 25};
constexpr double kUnitBall[] = {0, 2, 3.141592653589793, 4.1887902047863905};

// In spacings. The nearest neighbour is never farther than 1.45, so every point can remove one.
constexpr double kExclusion[] = {0, 1.5, 1.8, 1.7};

}  // namespace

Buffer<Index> spatial_order(Points points) {
  check_points(points, "points");
  const KdTree tree(points);
  require_distinct(tree);
  return tree.rows();
}

Coarsening coarsen(Points points) { return coarsen_within(points, points.dim); }

Coarsening detail::coarsen_within(Points points, int dim) {
  check_points(points, "points");
  if (points.count < 2) throw std::invalid_argument("coarsening needs at least two points");
  const KdTree tree(points);
  const int k = std::min(kNearest[dim], tree.size());
  Coarsening result{{}, Buffer<double>(points.count)};

  // Each point's neighbours within its exclusion radius; the others are replaced by itself.
  Buffer<Index> excluded(points.count * k);
  for_each_neighborhood(tree, tree, k, [&](Index first, Index count, const Index* nearest, int) {
    for (Index position = first; position < first + count; ++position, nearest += k) {
      double distance2[kNearest[3]] = {}, sum = 0;
      for (int axis = 0; axis < points.dim; ++axis) {
        const double* const along = tree.coordinate(axis);
        for (int i = 0; i < k; ++i) {
          const double offset = along[nearest[i]] - along[position];
          distance2[i] += offset * offset;
        }
      }
      for (int i = 0; i < k; ++i) {
        const double d2 = distance2[i];
        sum += dim == 2 ? d2 : dim == 1 ? std::sqrt(d2) : d2 * std::sqrt(d2);
      }
      // The ball out to the i-th neighbour holds about i volumes.
      const double volume = kUnitBall[dim] * sum / (0.5 * k * (k - 1));
      const double spacing = dim == 2 ? std::sqrt(volume) : dim == 1 ? volume : std::cbrt(volume);
      result.spacing[tree.rows()[position]] = spacing;
      const double reach2 = kExclusion[dim] * kExclusion[dim] * spacing * spacing;
      for (int i = 0; i < k; ++i) {
        excluded[Offset{position} * k + i] =
            position + (nearest[i] - position) * (distance2[i] <= reach2);
      }
    }
  });

  Buffer<std::uint16_t> removed(points.count, 0), keeps(points.count, 0);
  for (Index position = 0; position < tree.size(); ++position) {
    if (removed[position]) continue;
    keeps[tree.rows()[position]] = 1;
    for (int i = 0; i < k; ++i) removed[excluded[Offset{position} * k + i]] = 1;
  }
  result.kept.resize(points.count + 1);
  Offset count = 0;
  for (Index row = 0; row < tree.size(); ++row) {
    result.kept[count] = row;
    count += keeps[row];
  }
  result.kept.resize(count);
  return result;
}

}  // namespace scattergrid

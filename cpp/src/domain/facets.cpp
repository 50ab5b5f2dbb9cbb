#include "domain/facets.hpp"

#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <tuple>

namespace scattergrid::detail {
namespace {

constexpr Index kLeafSize = 6;

Vec nearest_on_segment(const Vec& a, const Vec& b, const Vec& point) {
  const double length2 = square(b - a);
  return length2 > 0 ? a + (b - a) * std::clamp(dot(point - a, b - a) / length2, 0.0, 1.0) : a;
}

// Seen along x: 1 if the point is to the left of the edge from a to b, -1 if to the right, and 0 if
// the edge is a point. Both triangles of an edge do the same arithmetic, and a tie is broken as if
// the point were a little up in y and far less in z, so no ray slips between them or counts twice.
int side_of(const Vec& a, const Vec& b, const Vec& point) {
  if (std::tie(b.y, b.z) < std::tie(a.y, a.z)) return -side_of(b, a, point);
  const double dy = b.y - a.y, dz = b.z - a.z;
  for (const double value : {dy * (point.z - a.z) - dz * (point.y - a.y), -dz, dy}) {
    if (value != 0) return value > 0 ? 1 : -1;
  }
  return 0;
}

// 1 or -1 if the ray from the point in the direction of x meets the facet's line or plane within
// the facet, from behind or from the front, and otherwise 0.
int sense_of(const Facet& facet, int dim, const Vec& point) {
  const auto& [a, b, c] = facet.corners;
  if (dim == 2) return (b.y > point.y) - (a.y > point.y);
  const int side = side_of(a, b, point);
  return side_of(b, c, point) == side && side_of(c, a, point) == side ? side : 0;
}

}  // namespace

void Facet::complete(int dim) {
  normal = unit(cross(corners[1] - corners[0], dim == 2 ? Vec{0, 0, 1} : corners[2] - corners[0]));
  centre = {};
  for (int k = 0; k < dim; ++k) centre = centre + corners[k] * (1.0 / dim);
  radius = 0;
  for (int k = 0; k < dim; ++k) radius = std::max(radius, norm(corners[k] - centre));
}

bool Facet::holds(int dim, const Vec& point, double slack) const {
  slack *= radius * (dim == 2 ? 1 : radius);
  for (int k = 0; k < dim; ++k) {
    if (dot(point - corners[k], cross(normal, side(dim, k))) < -slack) return false;
  }
  return true;
}

Vec Facet::nearest(int dim, const Vec& point) const {
  Vec best = nearest_on_segment(corners[0], corners[1], point);
  if (dim == 2) return best;
  const Vec foot = point - normal * height(point);
  if (square(normal) > 0 && holds(dim, foot, 0)) return foot;
  for (int k = 1; k < 3; ++k) {
    const Vec other = nearest_on_segment(corners[k], corners[(k + 1) % 3], point);
    if (square(other - point) < square(best - point)) best = other;
  }
  return best;
}

FacetTree::FacetTree(Points points, const Index* facets, Index count)
    : dim_(points.dim),
      facets_(count),
      rows_(facets, facets + Offset{count} * dim_),
      order_(count) {
  if (dim_ != 2 && dim_ != 3) throw std::invalid_argument("facets need points in 2D or 3D");
  for (Index facet = 0; facet < count; ++facet) {
    for (int k = 0; k < dim_; ++k) {
      const Index row = rows(facet)[k];
      if (row < 0 || row >= points.count) throw std::invalid_argument("a facet names no node");
      facets_[facet].corners[k] = vec_at(points, row);
    }
    facets_[facet].complete(dim_);
  }
  std::iota(order_.begin(), order_.end(), 0);
  if (count > 0) build(0, count);
}

void FacetTree::visit_crossings(const Vec& point,
                                const std::function<void(Index, int)>& visit) const {
  for (const Cell *cell = cells_.data(), *end = cell + cells_.size(); cell < end;) {
    const auto& [low, high] = cell->bounds;
    if (point.x > high[0] || point.y < low[1] || point.y > high[1] || point.z < low[2] ||
        point.z > high[2]) {
      cell += cell->span;
      continue;
    }
    for (Index i = cell->begin; cell->span == 1 && i < cell->end; ++i) {
      const Facet& facet = facets_[order_[i]];
      const int sense = sense_of(facet, dim_, point);
      if (sense == 0) continue;
      // A triangle with no area has no normal, and is no deeper than rounding.
      const bool is_ahead =
          square(facet.normal) > 0 ? sense * facet.height(point) < 0 : facet.centre.x > point.x;
      if (is_ahead) visit(order_[i], sense);
    }
    ++cell;
  }
}

// Splits where the centres spread most, which for long strips side by side is across them.
void FacetTree::build(Index begin, Index end) {
  Bounds box{{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}}, centres = box;
  const auto widen = [](Bounds& bounds, const Vec& point) {
    for (int axis = 0; axis < 3; ++axis) {
      bounds.low[axis] = std::min(bounds.low[axis], point[axis]);
      bounds.high[axis] = std::max(bounds.high[axis], point[axis]);
    }
  };
  for (Index i = begin; i < end; ++i) {
    widen(centres, facets_[order_[i]].centre);
    for (int k = 0; k < dim_; ++k) widen(box, facets_[order_[i]].corners[k]);
  }
  const std::size_t place = cells_.size();
  cells_.push_back({box, begin, end, 1});
  if (end - begin <= kLeafSize) return;
  const auto spread = [&](int axis) { return centres.high[axis] - centres.low[axis]; };
  int widest = 0;
  for (int axis = 1; axis < 3; ++axis) widest = spread(axis) > spread(widest) ? axis : widest;
  const Index middle = begin + (end - begin) / 2;
  std::nth_element(&order_[begin], &order_[middle], order_.data() + end, [&](Index a, Index b) {
    return facets_[a].centre[widest] < facets_[b].centre[widest];
  });
  build(begin, middle);
  build(middle, end);
  cells_[place].span = static_cast<Index>(cells_.size() - place);
}

}  // namespace scattergrid::detail

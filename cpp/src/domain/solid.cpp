#include "domain/solid.hpp"

#include <stdexcept>
#include <tuple>
#include <utility>

namespace scattergrid::detail {
namespace {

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

}  // namespace

Solid::Solid(Points vertices, const Index* triangles, const Index* steps, Index count)
    : FacetTree(vertices, triangles, count), steps_(steps, steps + count) {
  if (dim_ != 3 || count == 0) throw std::invalid_argument("a solid needs triangles in 3D");
}

// Adds up the steps along a ray in the direction of x.
Index Solid::number_at(const Vec& point) const {
  Index number = 0;
  for (const Cell *cell = cells_.data(), *end = cell + cells_.size(); cell < end;) {
    const auto& [low, high] = cell->bounds;
    if (point.x > high[0] || point.y < low[1] || point.y > high[1] || point.z < low[2] ||
        point.z > high[2]) {
      cell += cell->span;
      continue;
    }
    for (Index i = cell->begin; cell->span == 1 && i < cell->end; ++i) {
      const Facet& facet = facets_[order_[i]];
      const auto& [a, b, c] = facet.corners;
      const int side = side_of(a, b, point);
      if (side == 0 || side_of(b, c, point) != side || side_of(c, a, point) != side) continue;
      // A triangle with no area has no normal, and is no deeper than rounding.
      const bool is_ahead =
          square(facet.normal) > 0 ? side * facet.height(point) < 0 : facet.centre.x > point.x;
      if (is_ahead) number += side * steps_[order_[i]];
    }
    ++cell;
  }
  return number;
}

Index Solid::nearest(const Vec& point, double reach, Vec& foot) const {
  Best best{-1, reach * reach, point};
  descend(cells_.data(), point, best);
  foot = best.foot;
  return best.triangle;
}

void Solid::within(const Vec& point, double reach,
                   std::vector<std::pair<Index, Vec>>& found) const {
  const Bounds at{{point.x, point.y, point.z}, {point.x, point.y, point.z}};
  for (const Cell *cell = cells_.data(), *end = cell + cells_.size(); cell < end;) {
    if (cell->bounds.squared_gap(at) > reach * reach) {
      cell += cell->span;
      continue;
    }
    for (Index i = cell->begin; cell->span == 1 && i < cell->end; ++i) {
      const Facet& facet = facets_[order_[i]];
      if (std::abs(facet.height(point)) > reach || square(facet.normal) == 0) continue;
      const Vec foot = facet.nearest(3, point);
      if (square(foot - point) <= reach * reach) found.emplace_back(order_[i], foot);
    }
    ++cell;
  }
}

void Solid::descend(const Cell* cell, const Vec& point, Best& best) const {
  if (cell->span > 1) {
    const Bounds at{{point.x, point.y, point.z}, {point.x, point.y, point.z}};
    std::pair near{cell[1].bounds.squared_gap(at), cell + 1};
    const Cell* const right = cell + 1 + cell[1].span;
    std::pair far{right->bounds.squared_gap(at), right};
    if (far.first < near.first) std::swap(near, far);
    if (near.first < best.distance2) descend(near.second, point, best);
    if (far.first < best.distance2) descend(far.second, point, best);
    return;
  }
  for (Index i = cell->begin; i < cell->end; ++i) {
    const Facet& facet = facets_[order_[i]];
    const double height = facet.height(point);
    if (height * height >= best.distance2 || square(facet.normal) == 0) continue;
    const Vec foot = facet.nearest(3, point);
    if (const double distance2 = square(foot - point); distance2 < best.distance2) {
      best = {order_[i], distance2, foot};
    }
  }
}

}  // namespace scattergrid::detail

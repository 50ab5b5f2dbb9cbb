#include "domain/solid.hpp"

#include <stdexcept>
#include <utility>

namespace scattergrid::detail {

Solid::Solid(Points vertices, const Index* triangles, const Index* steps, Index count)
    : FacetTree(vertices, triangles, count), steps_(steps, steps + count) {
  if (dim_ != 3 || count == 0) throw std::invalid_argument("a solid needs triangles in 3D");
}

// Adds up the steps along a ray in the direction of x.
Index Solid::number_at(const Vec& point) const {
  Index number = 0;
  visit_crossings(point, [&](Index triangle, int sense) { number += sense * steps_[triangle]; });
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

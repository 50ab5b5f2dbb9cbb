#include "cells/boundary_mesh.hpp"

#include <algorithm>
#include <stdexcept>

namespace scattergrid::detail::cut {
namespace {

FragmentCorner between(const FragmentCorner& a, double height_a, const FragmentCorner& b,
                       double height_b, int face) {
  // Start from the nearer end, since a facet may be far larger than the cell.
  if (std::abs(height_b) < std::abs(height_a)) return between(b, height_b, a, height_a, face);
  const double share = height_a / (height_a - height_b);
  return {a.point + (b.point - a.point) * share, a.s + (b.s - a.s) * share,
          a.t + (b.t - a.t) * share, -1, face};
}

bool is_beyond(const VoronoiCell& cell, const Vec& middle, const Vec& half) {
  for (const auto& face : cell.faces()) {
    const Vec& n = face.plane.normal;
    const double reach = std::abs(n.x) * half.x + std::abs(n.y) * half.y + std::abs(n.z) * half.z;
    if (face.plane.height(middle) > reach * (1 + 1e-9)) return true;
  }
  return false;
}

}  // namespace

BoundaryMesh::BoundaryMesh(Points vertices, const Index* facets, Index count, const Index* regions,
                           const Index* groups, const double* shifts)
    : FacetTree(vertices, facets, count),
      regions_(regions, regions + 2 * Offset{count}),
      groups_(groups, groups + count),
      first_shifts_(count, -1) {
  if (count == 0) throw std::invalid_argument("a boundary needs facets");
  const int nodes = dim_ == 2 ? 3 : 6;
  for (Index facet = 0; shifts && facet < count; ++facet) {
    const Points own{shifts + Offset{facet} * nodes * dim_, nodes, dim_};
    if (std::all_of(own[0], own[nodes], [](double x) { return x == 0; })) continue;
    first_shifts_[facet] = static_cast<Offset>(shifts_.size());
    for (int k = 0; k < nodes; ++k) shifts_.push_back(vec_at(own, k));
  }
}

double BoundaryMesh::area() const {
  double sum = 0;
  for (const Facet& facet : facets_) {
    const auto& [a, b, c] = facet.corners;
    sum += dim_ == 2 ? norm(b - a) : norm(cross(b - a, c - a)) / 2;
  }
  return sum;
}

Shift BoundaryMesh::shift(Index facet, double s, double t) const {
  if (!is_curved(facet)) return {};
  const Vec* const at = &shifts_[first_shifts_[facet]];
  const double r = 1 - s - t;
  // The linear interpolant of the corners, and a bubble for each side.
  const auto bubble = [at](int middle, int a, int b) {
    return at[middle] * 4 - (at[a] + at[b]) * 2;
  };
  if (dim_ == 2) {
    const Vec side = bubble(2, 0, 1);
    return {at[0] * r + at[1] * s + side * (r * s), at[1] - at[0] + side * (r - s), {}};
  }
  const Vec rs = bubble(3, 0, 1), st = bubble(4, 1, 2), tr = bubble(5, 2, 0);
  return {at[0] * r + at[1] * s + at[2] * t + rs * (r * s) + st * (s * t) + tr * (t * r),
          at[1] - at[0] + rs * (r - s) + (st - tr) * t,
          at[2] - at[0] + tr * (r - t) + (st - rs) * s};
}

std::pair<double, double> BoundaryMesh::parameters(Index facet, const Vec& offset) const {
  const auto& [a, b, c] = facets_[facet].corners;
  if (dim_ == 2) return {square(b - a) > 0 ? dot(offset, b - a) / square(b - a) : 0, 0};
  const Vec area = cross(b - a, c - a);
  if (square(area) == 0) return {0, 0};
  const Vec dual = area * (1 / square(area));
  return {std::clamp(dot(cross(offset, c - a), dual), 0.0, 1.0),
          std::clamp(dot(cross(b - a, offset), dual), 0.0, 1.0)};
}

// Adds up the steps in the region's number along a ray in the direction of x.
Index BoundaryMesh::region_at(const Vec& point) const {
  Index number = 0;
  visit_crossings(point, [&](Index facet, int sense) {
    number += sense * (region(facet, 0) - region(facet, 1));
  });
  return std::max(number, 0) - 1;
}

void BoundaryMesh::clip_to(const VoronoiCell& cell, Fragments& fragments) const {
  fragments.list.clear();
  fragments.corners.clear();
  Bounds box{};
  for (int k = 0; k < cell.vertex_count(); ++k) {
    for (int axis = 0; axis < dim_; ++axis) {
      box.low[axis] = std::min(box.low[axis], cell.vertex(k)[axis]);
      box.high[axis] = std::max(box.high[axis], cell.vertex(k)[axis]);
    }
  }
  bool is_long = false;  // as a cell is that reaches out of the domain; its box says little of it
  for (int axis = 0; axis < dim_; ++axis) {
    is_long |= box.high[axis] - box.low[axis] > 3 * cell.reach();
    box.low[axis] += cell.site()[axis];
    box.high[axis] += cell.site()[axis];
  }
  for (const Cell *node = cells_.data(), *end = node + cells_.size(); node < end;) {
    bool is_missed = node->bounds.squared_gap(box) > 0;
    if (!is_missed && is_long) {
      const auto& [low, high] = node->bounds;
      const Vec from = Vec{low[0], low[1], low[2]} - cell.site();
      const Vec to = Vec{high[0], high[1], high[2]} - cell.site();
      is_missed = is_beyond(cell, (from + to) * 0.5, (to - from) * 0.5);
    }
    for (Index i = node->begin; !is_missed && node->span == 1 && i < node->end; ++i) {
      clip_facet(order_[i], cell, fragments);
    }
    node += is_missed ? node->span : 1;
  }
}

void BoundaryMesh::clip_facet(Index facet, const VoronoiCell& cell, Fragments& fragments) const {
  const auto& given = facets_[facet].corners;
  const Vec a = given[0] - cell.site(), b = given[1] - cell.site();
  const Vec c = given[dim_ - 1] - cell.site();
  for (const auto& [plane, begin, end] : cell.faces()) {
    if (std::min({plane.height(a), plane.height(b), plane.height(c)}) > 0) return;
  }
  auto &polygon = fragments.polygon, &clipped = fragments.clipped;
  polygon = {{a, 0, 0, rows(facet)[0], -1}, {b, 1, 0, rows(facet)[1], -1}};
  if (dim_ == 3) polygon.push_back({c, 0, 1, rows(facet)[2], -1});

  for (int face = 0; face < static_cast<int>(cell.faces().size()); ++face) {
    const Plane& plane = cell.faces()[face].plane;
    std::size_t beyond = 0;
    for (const FragmentCorner& corner : polygon) beyond += plane.height(corner.point) > 0;
    if (beyond == 0) continue;
    if (beyond == polygon.size()) return;
    if (dim_ == 2) {
      const double first = plane.height(polygon[0].point), last = plane.height(polygon[1].point);
      polygon[last > 0] = between(polygon[0], first, polygon[1], last, face);
      continue;
    }
    clipped.clear();
    for (std::size_t k = 0; k < polygon.size(); ++k) {
      const FragmentCorner &from = polygon[k], &to = polygon[k + 1 < polygon.size() ? k + 1 : 0];
      const double here = plane.height(from.point), there = plane.height(to.point);
      if (here <= 0) clipped.push_back(from);
      if ((here > 0) != (there > 0)) {
        clipped.push_back(between(from, here, to, there, here > 0 ? from.face : face));
      }
    }
    polygon.swap(clipped);
  }
  const int begin = static_cast<int>(fragments.corners.size());
  fragments.corners.insert(fragments.corners.end(), polygon.begin(), polygon.end());
  fragments.list.push_back({facet, begin, static_cast<int>(fragments.corners.size())});
}

}  // namespace scattergrid::detail::cut

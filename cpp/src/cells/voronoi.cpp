#include "cells/voronoi.hpp"

#include <algorithm>
#include <utility>

namespace scattergrid::detail::cut {
namespace {

// A site must be nearer to a vertex than the cell's own by more than rounding to cut it off.
constexpr double kNearer = 1 - 1e-14;

struct SiteSearch {
  const KdTree& tree;
  const double origin[3], offset[3];
  const Index skipped;
  double reach2;
  Index found = -1;

  double gap(const Bounds& box) const {
    double sum = 0;
    for (int axis = 0; axis < 3; ++axis) {
      const double apart = std::max({0.0, (box.low[axis] - origin[axis]) - offset[axis],
                                     offset[axis] - (box.high[axis] - origin[axis])});
      sum += apart * apart;
    }
    return sum;
  }

  void descend(const KdTree::Cell* cell) {
    if (cell->span > 1) {
      const KdTree::Cell* const right = cell + 1 + cell[1].span;
      std::pair near{gap(cell[1].bounds), cell + 1}, far{gap(right->bounds), right};
      if (far.first < near.first) std::swap(near, far);
      if (near.first < reach2) descend(near.second);
      if (far.first < reach2) descend(far.second);
      return;
    }
    double squares[KdTree::kLeafSize] = {};
    const int count = cell->end - cell->begin;
    for (int axis = 0; axis < tree.dim(); ++axis) {
      const double* const x = tree.coordinate(axis) + cell->begin;
      for (int k = 0; k < count; ++k) {
        const double apart = (x[k] - origin[axis]) - offset[axis];
        squares[k] += apart * apart;
      }
    }
    for (int k = 0; k < count; ++k) {
      if (squares[k] < reach2 && cell->begin + k != skipped) {
        reach2 = squares[k];
        found = cell->begin + k;
      }
    }
  }
};

}  // namespace

Index nearest_site(const KdTree& tree, const Vec& origin, const Vec& offset, double reach2,
                   Index skipped) {
  SiteSearch search{
      tree, {origin.x, origin.y, origin.z}, {offset.x, offset.y, offset.z}, skipped, reach2};
  search.descend(tree.cells().data());
  return search.found;
}

void VoronoiCell::build(const KdTree& tree, const Bounds& box, Index position, const Index* nearest,
                        int count, bool is_whole) {
  dim_ = tree.dim();
  site_ = site_at(tree, position);
  order_.clear();
  for (int k = 0; k < count; ++k) {
    if (nearest[k] == position) continue;
    order_.emplace_back(square(site_at(tree, nearest[k]) - site_), nearest[k]);
  }
  std::sort(order_.begin(), order_.end());
  const double searched2 = order_.empty() ? 0 : order_.back().first;
  reach_ = std::sqrt(searched2) / 2;
  start(box, is_whole ? INFINITY : 1.25 * reach_);
  for (const auto& entry : order_) clip(tree, entry.second);

  // A site that cuts off a vertex is within twice that vertex's distance. So only the vertices
  // beyond half the searched radius need a search of their own.
  for (int k = 0; is_whole && k < vertex_count(); ++k) {
    const Vec point = vertex(k);
    if (std::exchange(vertices_[k].is_final, true) || 4 * square(point) <= searched2) continue;
    const Index other = nearest_site(tree, site_, point, kNearer * square(point), position);
    const auto is_its = [other](const Plane& plane) { return plane.site == other; };
    if (other < 0 || std::any_of(planes_.begin(), planes_.end(), is_its)) continue;
    if (clip(tree, other)) k = -1;
  }
  list_faces();
}

void VoronoiCell::undo(const Stretch& stretch, const Vec& origin) {
  if (stretch.is_identity()) return;
  site_ = origin + stretch.undo(site_);
  for (Vertex& own : vertices_) own.point = stretch.undo(own.point);
  for (Face& face : faces_) {
    const Vec normal = stretch.apply(face.plane.normal);
    face.plane = {unit(normal), face.plane.offset / norm(normal), face.plane.site};
  }
}

void VoronoiCell::start(const Bounds& box, double most) {
  planes_.clear();
  vertices_.clear();
  for (int axis = 0; axis < dim_; ++axis) {
    const Vec along{1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2)};
    planes_.push_back({along * -1, std::min(site_[axis] - box.low[axis], most), -1});
    planes_.push_back({along, std::min(box.high[axis] - site_[axis], most), -1});
  }
  const auto at = [&](int plane) { return planes_[plane].normal * planes_[plane].offset; };
  if (dim_ == 2) {
    constexpr int kSides[] = {0, 2, 1, 3, 0};
    for (int k = 0; k < 4; ++k) {
      vertices_.push_back({at(kSides[k]) + at(kSides[k + 1]), {kSides[k + 1]}, {}, false});
    }
    return;
  }
  for (int k = 0; k < 8; ++k) {
    const int x = k & 1, y = 2 + (k >> 1 & 1), z = 4 + (k >> 2);
    Vertex corner{at(x) + at(y) + at(z), {x, y, z}, {k ^ 4, k ^ 1, k ^ 2}, false};
    if ((x + y + z) % 2 == 0) corner = {corner.point, {x, z, y}, {k ^ 2, k ^ 1, k ^ 4}, false};
    vertices_.push_back(corner);
  }
}

bool VoronoiCell::clip(const KdTree& tree, Index other) {
  const Vec apart = site_at(tree, other) - site_;
  const double half = square(apart) / 2;
  if (half == 0) throw DegenerateSites();
  heights_.resize(vertices_.size());
  bool cuts = false;
  for (int k = 0; k < vertex_count(); ++k) cuts |= (heights_[k] = dot(apart, vertex(k)) - half) > 0;
  if (!cuts) return false;
  planes_.push_back({unit(apart), norm(apart) / 2, other});
  kept_.clear();
  dim_ == 2 ? clip_polygon() : clip_polyhedron();
  vertices_.swap(kept_);
  return true;
}

namespace {

// From the end that stays, which is the nearer to the site and so has the smaller rounding error.
Vec crossing(const Vec& inner, double inner_height, const Vec& outer, double outer_height) {
  return inner + (outer - inner) * (inner_height / (inner_height - outer_height));
}

}  // namespace

void VoronoiCell::clip_polygon() {
  const int added = static_cast<int>(planes_.size()) - 1;
  for (int k = 0; k < vertex_count(); ++k) {
    const int next = (k + 1) % vertex_count();
    const double here = heights_[k], there = heights_[next];
    if (here <= 0) kept_.push_back(vertices_[k]);
    if (here <= 0 && there > 0) {
      kept_.push_back({crossing(vertex(k), here, vertex(next), there), {added}, {}, false});
    } else if (here > 0 && there <= 0) {
      kept_.push_back(
          {crossing(vertex(next), there, vertex(k), here), vertices_[k].planes, {}, false});
    }
  }
}

void VoronoiCell::clip_polyhedron() {
  const int added = static_cast<int>(planes_.size()) - 1;
  numbers_.resize(vertices_.size());
  for (int k = 0; k < vertex_count(); ++k) {
    numbers_[k] = static_cast<int>(kept_.size());
    if (heights_[k] <= 0) kept_.push_back(vertices_[k]);
  }
  // Each edge that is cut ends in a new vertex, between the same two planes and the new one.
  const int survivors = static_cast<int>(kept_.size());
  by_plane_.assign(planes_.size(), -1);
  for (int k = 0; k < vertex_count(); ++k) {
    if (heights_[k] > 0) continue;
    const Vertex& old = vertices_[k];
    for (int edge = 0; edge < 3; ++edge) {
      const int end = old.edges[edge], fresh = static_cast<int>(kept_.size());
      kept_[numbers_[k]].edges[edge] = heights_[end] > 0 ? fresh : numbers_[end];
      if (heights_[end] <= 0) continue;
      const int first = old.planes[(edge + 1) % 3], second = old.planes[edge];
      if (std::exchange(by_plane_[first], fresh) >= 0) throw DegenerateSites();
      kept_.push_back({crossing(old.point, heights_[k], vertex(end), heights_[end]),
                       {first, second, added},
                       {numbers_[k], -1, -1},
                       false});
    }
  }
  for (int k = survivors; k < static_cast<int>(kept_.size()); ++k) {
    const int next = by_plane_[kept_[k].planes[1]];
    if (next < 0) throw DegenerateSites();
    kept_[k].edges[1] = next;
    kept_[next].edges[2] = k;
  }
}

void VoronoiCell::list_faces() {
  faces_.clear();
  rings_.clear();
  if (dim_ == 2) {
    for (int k = 0; k < vertex_count(); ++k) {
      faces_.push_back({planes_[vertices_[k].planes[0]], 2 * k, 2 * k + 2});
      rings_.insert(rings_.end(), {k, (k + 1) % vertex_count()});
    }
    return;
  }
  by_plane_.assign(planes_.size(), -1);
  for (int k = 0; k < vertex_count(); ++k) {
    for (const int plane : vertices_[k].planes) by_plane_[plane] = k;
  }
  for (int plane = 0; plane < static_cast<int>(planes_.size()); ++plane) {
    if (by_plane_[plane] < 0) continue;
    const int begin = static_cast<int>(rings_.size());
    int at = by_plane_[plane];
    do {
      rings_.push_back(at);
      const Vertex& own = vertices_[at];
      at = own.edges[own.planes[0] == plane ? 2 : own.planes[1] == plane ? 0 : 1];
      if (static_cast<int>(rings_.size()) - begin > vertex_count()) throw DegenerateSites();
    } while (at != by_plane_[plane]);
    faces_.push_back({planes_[plane], begin, static_cast<int>(rings_.size())});
  }
}

}  // namespace scattergrid::detail::cut

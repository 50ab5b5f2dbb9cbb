#include "domain/walls.hpp"

#include <algorithm>
#include <numeric>
#include <stdexcept>

#include "parallel.hpp"

namespace scattergrid::detail {
namespace {

constexpr Index kLeafSize = 6;
constexpr double kEyeDepth = 1e-5;  // in sizes of the facets around it
constexpr double kOffHull = 0.05;   // in sizes of the facet
constexpr double kOnEdge = 1e-9;    // in sizes of the facet

// No less than rounding can resolve at that position.
double eye_depth(const Vec& point, double size) {
  return std::min(std::max(kEyeDepth * size, 1e-12 * norm(point)), 0.02 * size);
}

Vec nearest_on_segment(const Vec& a, const Vec& b, const Vec& point) {
  const double length2 = square(b - a);
  return length2 > 0 ? a + (b - a) * std::clamp(dot(point - a, b - a) / length2, 0.0, 1.0) : a;
}

}  // namespace

void Facet::complete(int dim) {
  normal = unit(cross(corners[1] - corners[0], dim == 2 ? Vec{0, 0, 1} : corners[2] - corners[0]));
  centre = {};
  for (int k = 0; k < dim; ++k) centre = centre + corners[k] * (1.0 / dim);
  radius = 0;
  for (int k = 0; k < dim; ++k) radius = std::max(radius, norm(corners[k] - centre));
}

bool Facet::holds(int dim, const Vec& point) const {
  const double slack = kOnEdge * radius * (dim == 2 ? 1 : radius);
  for (int k = 0; k < dim; ++k) {
    if (dot(point - corners[k], cross(normal, side(dim, k))) < -slack) return false;
  }
  return true;
}

Vec Facet::nearest(int dim, const Vec& point) const {
  Vec best = nearest_on_segment(corners[0], corners[1], point);
  if (dim == 2) return best;
  const Vec foot = point - normal * height(point);
  if (square(normal) > 0 && holds(dim, foot)) return foot;
  for (int k = 1; k < 3; ++k) {
    const Vec other = nearest_on_segment(corners[k], corners[(k + 1) % 3], point);
    if (square(other - point) < square(best - point)) best = other;
  }
  return best;
}

Vec Facet::beneath(const Vec& point) const {
  const double depth = eye_depth(point, radius);
  return point + (centre - point) * (depth / radius) - normal * (0.02 * depth);
}

Walls::Walls(Points points, const Index* facets, Index count)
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
  const auto mark_leaf = [&](Offset place) {
    Cell& cell = cells_[place];
    for (Index i = cell.begin; cell.span == 1 && cell.is_on_hull && i < cell.end; ++i) {
      cell.is_on_hull = is_on_hull(facets_[order_[i]]);
    }
  };
  parallel_for(cells_.size(), mark_leaf, 128);
  for (auto cell = cells_.rbegin(); cell < cells_.rend(); ++cell) {
    const Cell* const left = &*cell + 1;
    if (cell->span > 1) cell->is_on_hull = left->is_on_hull && left[left->span].is_on_hull;
  }
}

void Walls::build(Index begin, Index end) {
  Bounds box{{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}};
  for (Index i = begin; i < end; ++i) {
    for (int k = 0; k < dim_; ++k) {
      for (int axis = 0; axis < 3; ++axis) {
        box.low[axis] = std::min(box.low[axis], facets_[order_[i]].corners[k][axis]);
        box.high[axis] = std::max(box.high[axis], facets_[order_[i]].corners[k][axis]);
      }
    }
  }
  const std::size_t place = cells_.size();
  cells_.push_back({box, begin, end, 1, true});
  if (end - begin <= kLeafSize) return;
  int widest = 0;
  for (int axis = 1; axis < 3; ++axis) {
    if (box.high[axis] - box.low[axis] > box.high[widest] - box.low[widest]) widest = axis;
  }
  const Index middle = begin + (end - begin) / 2;
  std::nth_element(&order_[begin], &order_[middle], order_.data() + end, [&](Index a, Index b) {
    return facets_[a].centre[widest] < facets_[b].centre[widest];
  });
  build(begin, middle);
  build(middle, end);
  cells_[place].span = static_cast<Index>(cells_.size() - place);
}

void Walls::gather(const Vec& centre, double radius, std::vector<Index>& found) const {
  found.clear();
  const Bounds point{{centre.x, centre.y, centre.z}, {centre.x, centre.y, centre.z}};
  for (const Cell *cell = cells_.data(), *end = cell + cells_.size(); cell < end;) {
    if (cell->bounds.squared_gap(point) > radius * radius) {
      cell += cell->span;
      continue;
    }
    for (Index i = cell->begin; cell->span == 1 && i < cell->end; ++i) {
      const Facet& facet = facets_[order_[i]];
      const double reach = radius + facet.radius;
      if (square(facet.centre - centre) <= reach * reach && square(facet.normal) > 0 &&
          std::abs(facet.height(centre)) <= radius) {
        found.push_back(order_[i]);
      }
    }
    ++cell;
  }
}

bool Walls::is_on_hull(const Facet& facet) const {
  const double slack = kOffHull * facet.radius;
  for (const Cell *cell = cells_.data(), *end = cell + cells_.size(); cell < end;) {
    const auto& [low, high] = cell->bounds;
    const Vec& n = facet.normal;
    if (facet.height({(n.x > 0 ? high : low)[0], (n.y > 0 ? high : low)[1],
                      (n.z > 0 ? high : low)[2]}) <= slack) {
      cell += cell->span;
      continue;
    }
    for (Index i = cell->begin; cell->span == 1 && i < cell->end; ++i) {
      for (int k = 0; k < dim_; ++k) {
        if (facet.height(facets_[order_[i]].corners[k]) > slack) return false;
      }
    }
    ++cell;
  }
  return true;
}

bool Walls::may_hide(const Vec& centre, double radius) const {
  const Bounds point{{centre.x, centre.y, centre.z}, {centre.x, centre.y, centre.z}};
  for (const Cell *cell = cells_.data(), *end = cell + cells_.size(); cell < end;) {
    const bool is_passed = cell->is_on_hull || cell->bounds.squared_gap(point) > radius * radius;
    if (!is_passed && cell->span == 1) return true;
    cell += is_passed ? cell->span : 1;
  }
  return false;
}

// The nearest facet decides. Of several that share the nearest point, it is the one that the point
// faces most squarely, and of the two sides of a crack the one that it is behind.
bool Walls::is_inside(const Vec& point, const std::vector<Index>& near, Index& nearest) const {
  double least = INFINITY;
  for (const Index facet : near) {
    const double distance = norm(facets_[facet].nearest(dim_, point) - point);
    const double height = facets_[facet].height(point);
    const double rank = distance - 1e-4 * std::abs(height) + 1e-6 * height;
    if (rank < least) {
      least = rank;
      nearest = facet;
    }
  }
  return facets_[nearest].height(point) < 0;
}

Buffer<double> Walls::eyes(Points points) const {
  std::vector<std::pair<Index, Index>> incidences;  // of rows and facets
  for (std::size_t k = 0; k < rows_.size(); ++k) {
    const auto facet = static_cast<Index>(k / dim_);
    if (square(facets_[facet].normal) > 0) incidences.emplace_back(rows_[k], facet);
  }
  std::sort(incidences.begin(), incidences.end());
  Buffer<double> result(points.data, points.data + points.count * dim_);
  std::vector<Index> around;
  for (std::size_t next = 0; next < incidences.size();) {
    const Index row = incidences[next].first;
    const Vec point = vec_at(points, row);
    Vec outward, towards_facets;
    double size = INFINITY;
    for (around.clear(); next < incidences.size() && incidences[next].first == row; ++next) {
      const Facet& facet = facets_[around.emplace_back(incidences[next].second)];
      const int k = static_cast<int>(
          std::find(rows(around.back()), rows(around.back()) + dim_, row) - rows(around.back()));
      const Vec a = unit(facet.corners[(k + 1) % dim_] - point);
      const Vec b = unit(facet.corners[(k + dim_ - 1) % dim_] - point);
      const double angle = dim_ == 2 ? 1 : std::atan2(norm(cross(a, b)), dot(a, b));
      outward = outward + facet.normal * angle;
      towards_facets = towards_facets + unit(a + b) * angle;
      size = std::min(size, facet.radius);
    }
    // At the tip of a crack the normals cancel, and the inside lies away from the facets.
    Vec eye = facets_[around[0]].beneath(point);
    for (const Vec& away : {outward, towards_facets}) {
      const Vec trial = point - unit(away) * eye_depth(point, size);
      Index nearest = 0;
      if (norm(away) < 1e-3) continue;
      if (!is_inside(trial, around, nearest) &&
          facets_[nearest].height(trial) > 1e-3 * norm(trial - point))
        continue;
      eye = trial;
      break;
    }
    store(eye, dim_, &result[Offset{row} * dim_]);
  }
  return result;
}

Vec Walls::eye_for(const Vec& point, double reach, std::vector<Index>& scratch) const {
  gather(point, reach, scratch);
  if (scratch.empty()) return point;
  Index nearest = 0;
  const bool inside = is_inside(point, scratch, nearest);
  const Facet& facet = facets_[nearest];
  const Vec foot = facet.nearest(dim_, point);
  const double distance = norm(foot - point);
  if (distance > reach || (inside && distance > 0.02 * eye_depth(point, facet.radius)))
    return point;
  return facet.beneath(foot);
}

Index Walls::exit(const Vec& from, const Vec& direction, double& reach,
                  std::vector<Index>& scratch) const {
  gather(from + direction * (reach / 2), reach / 2, scratch);
  Index first = -1;
  for (const Index index : scratch) {
    const Facet& facet = facets_[index];
    const double rise = dot(direction, facet.normal), depth = -facet.height(from);
    if (!(depth > 0 && depth < rise * reach)) continue;
    if (!facet.holds(dim_, from + direction * (depth / rise))) continue;
    reach = depth / rise;
    first = index;
  }
  return first;
}

}  // namespace scattergrid::detail

#include "domain/walls.hpp"

#include <algorithm>

#include "parallel.hpp"

namespace scattergrid::detail {
namespace {

constexpr double kOffHull = 0.05;  // in sizes of the facet

}  // namespace

Walls::Walls(Points points, const Index* facets, Index count)
    : FacetTree(points, facets, count), is_on_hull_(cells_.size()) {
  const auto mark_leaf = [&](Offset place) {
    const Cell& cell = cells_[place];
    is_on_hull_[place] =
        cell.span == 1 && std::all_of(&order_[cell.begin], order_.data() + cell.end,
                                      [&](Index facet) { return is_on_hull(facets_[facet]); });
  };
  parallel_for(cells_.size(), mark_leaf, 128);
  for (std::size_t place = cells_.size(); place-- > 0;) {
    if (cells_[place].span == 1) continue;
    is_on_hull_[place] = is_on_hull_[place + 1] && is_on_hull_[place + 1 + cells_[place + 1].span];
  }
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
    const bool is_passed =
        is_on_hull_[cell - cells_.data()] || cell->bounds.squared_gap(point) > radius * radius;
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

#include "domain/facets.hpp"

#include <algorithm>
#include <numeric>
#include <stdexcept>

namespace scattergrid::detail {
namespace {

constexpr Index kLeafSize = 6;
constexpr double kEyeDepth = 1e-5;  // in sizes of the facets around it

Vec nearest_on_segment(const Vec& a, const Vec& b, const Vec& point) {
  const double length2 = square(b - a);
  return length2 > 0 ? a + (b - a) * std::clamp(dot(point - a, b - a) / length2, 0.0, 1.0) : a;
}

}  // namespace

// No less than rounding can resolve at that position.
double eye_depth(const Vec& point, double size) {
  return std::min(std::max(kEyeDepth * size, 1e-12 * norm(point)), 0.02 * size);
}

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

Vec Facet::beneath(const Vec& point) const {
  const double depth = eye_depth(point, radius);
  return point + (centre - point) * (depth / radius) - normal * (0.02 * depth);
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

#include "csg/contact.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

namespace scattergrid::detail {
namespace {

bool precedes(const Vec& a, const Vec& b) {
  return std::tie(a.x, a.y, a.z) < std::tie(b.x, b.y, b.z);
}

class PlacedTriangle {
 public:
  explicit PlacedTriangle(const Corners& given)
      : corners(given), normal_(unit(cross(given[1] - given[0], given[2] - given[0]))) {}

  double height(const Vec& point) const { return dot(point - corners[0], normal_); }

  bool is_clear_of(const Corners& points, double tolerance) const {
    const auto [low, high] = std::minmax({height(points[0]), height(points[1]), height(points[2])});
    return low > tolerance || high < -tolerance;
  }

  bool is_under(const Vec& point) const {
    for (int k = 0; k < 3; ++k) {
      const Vec side = corners[(k + 1) % 3] - corners[k];
      if (dot(cross(side, point - corners[k]), normal_) <= 0) return false;
    }
    return true;
  }

  bool holds(const Vec& point, double tolerance) const {
    for (int k = 0; k < 3; ++k) {
      if (is_on_segment(point, corners[k], corners[(k + 1) % 3], tolerance)) return true;
    }
    return std::abs(height(point)) <= tolerance && is_under(point);
  }

  const Corners& corners;

 private:
  Vec normal_;
};

// Appends the points at which the edge from a to b meets a triangle. It pierces the triangle only
// if it is clear of all its sides, so that this test is never a close one.
void meet_edge(Vec a, Vec b, const PlacedTriangle& triangle, double tolerance,
               std::vector<Vec>& points) {
  if (precedes(b, a)) std::swap(a, b);
  const double from = triangle.height(a), to = triangle.height(b);
  if (std::min(from, to) > 2 * tolerance || std::max(from, to) < -2 * tolerance) return;
  const auto before = points.size();
  for (const Vec& end : {a, b}) {
    if (triangle.holds(end, tolerance)) points.push_back(end);
  }
  for (int k = 0; k < 3; ++k) {
    const Vec &c = triangle.corners[k], &d = triangle.corners[(k + 1) % 3];
    if (is_on_segment(c, a, b, tolerance)) points.push_back(c);
    if (const auto point = crossing_of(a, b, c, d, tolerance)) points.push_back(*point);
  }
  if (points.size() > before || (from < 0) == (to < 0)) return;
  const Vec point = a + (b - a) * (from / (from - to));
  if (triangle.is_under(point)) points.push_back(point);
}

std::array<Vec, 2> farthest_apart(const std::vector<Vec>& points, std::size_t begin) {
  std::array<Vec, 2> ends{points[begin], points[begin]};
  for (auto i = begin; i < points.size(); ++i) {
    for (auto j = begin; j < i; ++j) {
      if (square(points[i] - points[j]) > square(ends[0] - ends[1])) ends = {points[j], points[i]};
    }
  }
  return ends;
}

}  // namespace

bool is_on_segment(const Vec& point, const Vec& a, const Vec& b, double tolerance) {
  if (precedes(b, a)) return is_on_segment(point, b, a, tolerance);
  const Vec along = b - a, offset = point - a;
  const double length2 = square(along);
  const double share = length2 > 0 ? std::clamp(dot(offset, along) / length2, 0.0, 1.0) : 0.0;
  return norm(offset - along * share) <= tolerance;
}

std::optional<Vec> crossing_of(Vec a, Vec b, Vec c, Vec d, double tolerance) {
  if (precedes(b, a)) std::swap(a, b);
  if (precedes(d, c)) std::swap(c, d);
  if (precedes(c, a)) std::swap(a, c), std::swap(b, d);
  // Seen along the second segment, that is a point, and the first is the line from `start` by
  // `step`. This stays accurate for segments that are nearly parallel.
  const Vec axis = unit(d - c);
  const Vec start = cross(a - c, axis), step = cross(b - a, axis);
  const double reach = -dot(start, step), length2 = square(step);
  if (reach <= 0 || reach >= length2) return {};
  const Vec point = a + (b - a) * (reach / length2);
  if (!is_on_segment(point, c, d, tolerance) || is_on_segment(a, c, d, tolerance) ||
      is_on_segment(b, c, d, tolerance) || is_on_segment(c, a, b, tolerance) ||
      is_on_segment(d, a, b, tolerance)) {
    return {};
  }
  return point;
}

std::vector<std::array<Vec, 2>> contact_of(const Corners& first, const Corners& second,
                                           double tolerance) {
  const PlacedTriangle triangles[] = {PlacedTriangle(first), PlacedTriangle(second)};
  if (triangles[0].is_clear_of(second, 2 * tolerance) ||
      triangles[1].is_clear_of(first, 2 * tolerance)) {
    return {};
  }
  std::vector<Vec> points;
  std::vector<std::array<Vec, 2>> outline;
  for (int own = 0; own < 2; ++own) {
    const Corners& corners = triangles[own].corners;
    for (int k = 0; k < 3; ++k) {
      const auto begin = points.size();
      meet_edge(corners[k], corners[(k + 1) % 3], triangles[1 - own], tolerance, points);
      if (points.size() == begin) continue;
      const auto ends = farthest_apart(points, begin);
      if (norm(ends[0] - ends[1]) > tolerance) outline.push_back(ends);
    }
  }
  // The edges outline triangles that lie in one plane. Others meet in a single segment.
  const auto is_outlined = [&](const Vec& point) {
    return std::any_of(outline.begin(), outline.end(), [&](const auto& ends) {
      return is_on_segment(point, ends[0], ends[1], tolerance);
    });
  };
  if (!std::all_of(points.begin(), points.end(), is_outlined)) {
    outline.push_back(farthest_apart(points, 0));
  }
  return outline;
}

}  // namespace scattergrid::detail

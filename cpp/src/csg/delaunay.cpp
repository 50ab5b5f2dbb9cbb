#include "csg/delaunay.hpp"

#include <deque>
#include <numeric>
#include <random>
#include <utility>

namespace scattergrid::detail {
namespace {

__extension__ using WideInteger = __int128;

constexpr Index kNoEdge = -1;
constexpr std::int64_t kGridWidth = std::int64_t{1} << 48;  // differences are exact as doubles
constexpr double kCircleRounding = 1e-14;  // relative; a flip beyond it is never undone

}  // namespace

ConstrainedDelaunay::ConstrainedDelaunay(const std::vector<Vec>& points)
    : count_(static_cast<Index>(points.size())), same_(count_), leaving_(count_ + 3) {
  AlignedBox box{points[0], points[0]};
  for (const Vec& point : points) box.include({point, point});
  const double width = std::max(box.high.x - box.low.x, box.high.y - box.low.y);
  for (const Vec& point : points) {
    const Vec scaled = (point - box.low) * (width > 0 ? kGridWidth / width : 0);
    at_.push_back({std::llround(scaled.x), std::llround(scaled.y)});
  }
  constexpr std::int64_t far = 4 * kGridWidth;
  at_.insert(at_.end(), {{-far, -far}, {3 * far, -far}, {-far, 3 * far}});
  tail_.resize(3), twin_.resize(3);
  set_triangle(0, {count_, count_ + 1, count_ + 2}, {kNoEdge, kNoEdge, kNoEdge});

  // In their own order, points on a circle would take a quadratic number of flips.
  std::vector<Index> order(count_);
  std::iota(order.begin(), order.end(), 0);
  std::minstd_rand random;
  for (Index i = count_ - 1; i > 0; --i) std::swap(order[i], order[random() % (i + 1)]);
  for (const Index point : order) insert(point, static_cast<Index>(tail_.size()) - 1);
}

int ConstrainedDelaunay::orientation(Index a, Index b, Index c) const {
  const WideInteger area = WideInteger{at_[b][0] - at_[a][0]} * (at_[c][1] - at_[a][1]) -
                           WideInteger{at_[b][1] - at_[a][1]} * (at_[c][0] - at_[a][0]);
  return (area > 0) - (area < 0);
}

// Whether the apex beyond an edge is certainly within the circle of the triangle on this side.
bool ConstrainedDelaunay::is_in_circle(Index edge) const {
  const auto offset = [&, beyond = apex(twin_[edge])](Index point) {
    return Vec{static_cast<double>(at_[point][0] - at_[beyond][0]),
               static_cast<double>(at_[point][1] - at_[beyond][1]), 0};
  };
  const Vec corners[] = {offset(tail_[edge]), offset(head(edge)), offset(apex(edge))};
  double sum = 0, size = 0;
  for (int k = 0; k < 3; ++k) {
    const Vec &b = corners[(k + 1) % 3], &c = corners[(k + 2) % 3];
    sum += square(corners[k]) * (b.x * c.y - b.y * c.x);
    size += square(corners[k]) * (std::abs(b.x * c.y) + std::abs(b.y * c.x));
  }
  return sum > kCircleRounding * size;
}

bool ConstrainedDelaunay::can_flip(Index edge) const {
  const Index c = apex(edge), d = apex(twin_[edge]);
  return orientation(c, tail_[edge], d) > 0 && orientation(d, head(edge), c) > 0;
}

// Either half of an edge that exists. The fan around a corner of the outer triangle is not closed,
// so this turns around the other end.
Index ConstrainedDelaunay::edge_between(Index a, Index b) const {
  Index edge = leaving_[std::min(a, b)];
  while (head(edge) != std::max(a, b)) edge = twin_[previous(edge)];
  return edge;
}

// Walks to a triangle that holds the point. Trying the sides in random order rules out cycles.
Index ConstrainedDelaunay::locate(Index point, Index edge) const {
  std::minstd_rand random;
  for (int passed = 0; passed < 3;) {
    if (orientation(tail_[edge], head(edge), point) >= 0) {
      edge = next(edge), ++passed;
    } else {
      edge = random() % 2 ? next(twin_[edge]) : previous(twin_[edge]), passed = 0;
    }
  }
  return edge - edge % 3;
}

void ConstrainedDelaunay::set_triangle(Index first, std::array<Index, 3> corners,
                                       std::array<Index, 3> twins) {
  for (int k = 0; k < 3; ++k) {
    tail_[first + k] = corners[k], twin_[first + k] = twins[k], leaving_[corners[k]] = first + k;
    if (twins[k] != kNoEdge) twin_[twins[k]] = first + k;
  }
}

// Returns the four half-edges around the new diagonal.
std::array<Index, 4> ConstrainedDelaunay::flip(Index edge) {
  const Index other = twin_[edge], left = edge - edge % 3, right = other - other % 3;
  const Index a = tail_[edge], b = head(edge), c = apex(edge), d = apex(other);
  const Index bc = twin_[next(edge)], ca = twin_[previous(edge)];
  const Index ad = twin_[next(other)], db = twin_[previous(other)];
  set_triangle(left, {c, a, d}, {ca, ad, right + 2});
  set_triangle(right, {d, b, c}, {db, bc, left + 2});
  return {left, left + 1, right, right + 1};
}

// Lawson's flips.
void ConstrainedDelaunay::legalize(std::vector<Index> edges) {
  while (!edges.empty()) {
    const Index edge = edges.back();
    edges.pop_back();
    if (twin_[edge] == kNoEdge || !can_flip(edge)) continue;
    const bool is_flat = orientation(tail_[edge], head(edge), apex(edge)) == 0;
    if (!(is_flat || is_in_circle(edge)) || windings_.count({tail_[edge], head(edge)})) continue;
    for (const Index side : flip(edge)) edges.push_back(side);
  }
}

void ConstrainedDelaunay::insert(Index point, Index start) {
  const Index first = locate(point, start), second = static_cast<Index>(tail_.size());
  const Index third = second + 3;
  const Index a = tail_[first], b = tail_[first + 1], c = tail_[first + 2];
  same_[point] = point;
  for (const Index corner : {a, b, c}) {
    if (at_[corner] == at_[point]) same_[point] = corner;
  }
  if (same_[point] != point) return;
  const Index ab = twin_[first], bc = twin_[first + 1], ca = twin_[first + 2];
  tail_.resize(second + 6), twin_.resize(second + 6);
  set_triangle(first, {a, b, point}, {ab, second + 2, third + 1});
  set_triangle(second, {b, c, point}, {bc, third + 2, first + 1});
  set_triangle(third, {c, a, point}, {ca, first + 2, second + 1});
  // A point on an edge has made a triangle of no area, which must be the first to be flipped.
  std::vector<Index> edges{first, second, third};
  for (Index& edge : edges) {
    if (orientation(tail_[edge], head(edge), point) == 0) std::swap(edge, edges.back());
  }
  legalize(std::move(edges));
}

// Makes an edge from a to the first point on the way to b, by Sloan's flips, and returns that
// point; or returns a if a constraint is in the way.
Index ConstrainedDelaunay::recover(Index a, Index b) {
  Index edge = leaving_[a];
  while (orientation(a, head(edge), b) < 0 || orientation(a, apex(edge), b) >= 0) {
    edge = twin_[previous(edge)];
  }
  if (orientation(a, head(edge), b) == 0) return head(edge);
  std::deque<IndexPair> crossed;
  for (edge = next(edge);;) {
    if (windings_.count({tail_[edge], head(edge)})) return a;
    crossed.push_back({tail_[edge], head(edge)});
    edge = twin_[edge];
    const int side = orientation(a, b, apex(edge));
    if (side == 0) break;
    edge = side > 0 ? next(edge) : previous(edge);
  }
  const Index reached = apex(edge);
  for (; !crossed.empty(); crossed.pop_front()) {
    edge = edge_between(crossed.front()[0], crossed.front()[1]);
    if (!can_flip(edge)) {
      crossed.push_back(crossed.front());
      continue;
    }
    const Index c = apex(edge), d = apex(twin_[edge]);
    flip(edge);
    if (orientation(a, b, c) * orientation(a, b, d) < 0) crossed.push_back({c, d});
  }
  return reached;
}

void ConstrainedDelaunay::constrain(Index a, Index b, int winding) {
  for (a = same_[a], b = same_[b]; a != b;) {
    const Index reached = recover(a, b);
    if (reached == a) return;
    windings_[{a, reached}] += winding, windings_[{reached, a}] -= winding;
    a = reached;
  }
}

std::vector<std::array<Index, 3>> ConstrainedDelaunay::enclosed() {
  std::vector<Index> edges(tail_.size());
  std::iota(edges.begin(), edges.end(), 0);
  legalize(std::move(edges));
  std::vector<std::array<Index, 3>> triangles;
  std::vector<char> is_seen(tail_.size() / 3);
  std::vector<std::pair<Index, int>> pending{{leaving_[count_] / 3, 0}};
  while (!pending.empty()) {
    const auto [triangle, winding] = pending.back();
    pending.pop_back();
    if (std::exchange(is_seen[triangle], true)) continue;
    const Index first = 3 * triangle;
    const std::array<Index, 3> corners{tail_[first], tail_[first + 1], tail_[first + 2]};
    if (winding > 0 && std::max({corners[0], corners[1], corners[2]}) < count_) {
      triangles.push_back(corners);
    }
    for (Index edge = first; edge < first + 3; ++edge) {
      if (twin_[edge] == kNoEdge || is_seen[twin_[edge] / 3]) continue;
      const auto step = windings_.find({tail_[edge], head(edge)});
      pending.emplace_back(twin_[edge] / 3, winding - (step == windings_.end() ? 0 : step->second));
    }
  }
  return triangles;
}

}  // namespace scattergrid::detail

// Node placement in a region of the plane or of space, or on a surface in space.
//
// `survey` looks the region over, `advance_front` fills it and `repel` evens out the result. None
// of them knows a shape: they ask a Probe about whole batches of points.
#pragma once

#include <array>
#include <cstdint>
#include <exception>
#include <functional>
#include <numeric>
#include <vector>

#include "scattergrid/points.hpp"

namespace scattergrid::detail::placement {

template <int Dim>
using Vector = std::array<double, Dim>;

// Nodes whose normals have a smaller cosine are on the two sides of a gap or a wall, and may be as
// close as that makes them.
constexpr double kOpposed = -0.4;

template <int Dim>
double cosine(const Vector<Dim>& a, const Vector<Dim>& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

// Points, and what a probe said about them.
template <int Dim>
struct Sites {
  std::vector<Vector<Dim>> points;
  std::vector<double> spacing;       // 0 where no node may lie
  std::vector<Vector<Dim>> normals;  // of unit length on a surface; otherwise empty

  Index size() const { return static_cast<Index>(points.size()); }

  void append(const Sites& from, Index row) {
    points.push_back(from.points[row]);
    spacing.push_back(from.spacing[row]);
    if (!from.normals.empty()) normals.push_back(from.normals[row]);
  }
};

// Answers with one site for each point. The probe of a surface moves the points on to it. It is
// called on the caller's thread only.
template <int Dim>
using Probe = std::function<Sites<Dim>(const std::vector<Vector<Dim>>&)>;

template <int Dim>
struct Region {
  Vector<Dim> low, high;  // a bounding box
  Probe<Dim> probe;
  bool is_surface = false;

  double extent() const {
    double longest = 0;
    for (int axis = 0; axis < Dim; ++axis) {
      if (high[axis] - low[axis] > longest) longest = high[axis] - low[axis];
    }
    return longest;
  }
};

struct TooManyNodes : std::exception {
  const char* what() const noexcept override { return "the spacing needs too many nodes"; }
};

// Returns sites a few spacings apart all over a region that is not a surface. Throws TooManyNodes,
// at a small part of the cost of placing them, if the region clearly holds more than `max_nodes`.
template <int Dim>
Sites<Dim> survey(const Region<Dim>& region, Index max_nodes);

// Appends nodes to `nodes` until the region is full, about one to each square or cube of side
// `spacing`. The front starts from the given nodes, and again from each of `starts` that it has
// not reached. Throws TooManyNodes if the total would pass `max_nodes`.
//
// The first new rows are the band by the boundary, or all of a surface. Returns where they end.
template <int Dim>
Index advance_front(const Region<Dim>& region, const Sites<Dim>& starts, std::uint64_t seed,
                    Index max_nodes, Sites<Dim>& nodes);

// Pushes the nodes in rows [begin, end) away from close neighbours and into the gaps.
template <int Dim>
void repel(const Region<Dim>& region, Index begin, Index end, Sites<Dim>& nodes);

// Returns, for each site, the earlier kept one within `closest` spacings that it gives way to, or
// its own row. `sheets` has the same number of normals for each site: those of the faces that it
// is on, and then zeros. Of the region only the box is used.
template <int Dim>
std::vector<Index> thin(const Region<Dim>& region, const Sites<Dim>& sites, double closest,
                        const std::vector<Vector<Dim>>& sheets);

}  // namespace scattergrid::detail::placement

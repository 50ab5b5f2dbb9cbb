// Springs that only push, as in DistMesh (Persson and Strang, 2004), between near nodes.
//
// A few sweeps close the gaps that the front leaves by the boundary.
// Many would let nodes drift from fine parts to coarse ones.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "parallel.hpp"
#include "placement/node_index.hpp"
#include "placement/placement.hpp"

namespace scattergrid::detail::placement {
namespace {

constexpr int kSweeps = 6;
constexpr int kSurfaceRounds = 3;  // a surface has few nodes, and its tangent planes go stale

// In spacings.
constexpr double kSearchRadius = 1.55;
constexpr double kRestLength = 1.2;

// Over all sweeps, as a part of the distance to the nearest node, so that no two can meet.
constexpr double kLongestMove = 0.35;

constexpr double kMobility = 0.3;  // the move for each unit of overlap
constexpr double kLargestRatio =
    1.5;  // of spacings in a spring: a jump must not empty its fine side

// The nearest few nodes of each node that may move.
template <int Dim>
class Neighbors {
 public:
  Neighbors(const Region<Dim>& region, Index begin, Index end, const Sites<Dim>& nodes)
      : begin_(begin), lists_(end - begin) {
    NodeIndex<Dim> index(region, nodes.spacing);
    for (Index node = 0; node < nodes.size(); ++node) {
      if (node % 4096 == 0) check_interrupt();
      index.insert(nodes.points[node], node);
    }
    parallel_ranges(lists_.size(), 2048, [&](Offset first, Offset last, int) {
      std::vector<std::pair<double, Index>> found;
      for (Offset row = first; row < last; ++row) {
        const Offset node = begin + row;
        found.clear();
        index.for_each_within(nodes.points[node], kSearchRadius * nodes.spacing[node],
                              [&](Index other, const Vector<Dim>&, double square) {
                                const bool is_opposed =
                                    region.is_surface && other >= begin &&
                                    cosine<Dim>(nodes.normals[node], nodes.normals[other]) <
                                        kOpposed;
                                if (other != node && !is_opposed) found.emplace_back(square, other);
                              });
        if (found.size() > kMost) {
          std::partial_sort(found.begin(), found.begin() + kMost, found.end());
          found.resize(kMost);
        }
        List& list = lists_[row];
        list.count = 0;
        list.leash = nodes.spacing[node];
        for (const auto& [square, other] : found) {
          list.nodes[list.count++] = other;
          list.leash = std::min(list.leash, std::sqrt(square));
        }
        list.leash *= kLongestMove;
      }
    });
  }

  const auto& of(Offset node) const { return lists_[node - begin_]; }

 private:
  static constexpr std::size_t kMost = Dim == 2 ? 11 : 21;

  struct List {
    const Index* begin() const { return nodes; }
    const Index* end() const { return nodes + count; }

    double leash;  // how far the node may move in all
    int count;
    Index nodes[kMost];
  };

  const Index begin_;
  Buffer<List> lists_;
};

// How far a node is from where it began, after one more sweep from `points`.
template <int Dim>
Vector<Dim> push(Offset node, const std::vector<Vector<Dim>>& points, const Sites<Dim>& nodes,
                 const Neighbors<Dim>& neighbors) {
  const double own = nodes.spacing[node];
  Vector<Dim> move = points[node];
  for (int axis = 0; axis < Dim; ++axis) move[axis] -= nodes.points[node][axis];
  for (const Index other : neighbors.of(node)) {
    const double theirs = nodes.spacing[other];
    const double spacing = std::min(own + theirs, (1 + kLargestRatio) * std::min(own, theirs)) / 2;
    const double length =
        std::sqrt(squared_distance(points[node].data(), points[other].data(), Dim));
    const double stretch = kRestLength * spacing / (length + 1e-9 * spacing) - 1;
    // max(stretch, 0), written so that it cannot be compiled to an unpredictable branch.
    const double overlap = (stretch + std::abs(stretch)) / 2;
    for (int axis = 0; axis < Dim; ++axis) {
      move[axis] += kMobility * overlap * (points[node][axis] - points[other][axis]);
    }
  }
  if (!nodes.normals.empty()) {
    const Vector<Dim>& normal = nodes.normals[node];
    const double off_surface = std::inner_product(move.begin(), move.end(), normal.begin(), 0.0);
    for (int axis = 0; axis < Dim; ++axis) move[axis] -= off_surface * normal[axis];
  }
  const double length = std::sqrt(std::inner_product(move.begin(), move.end(), move.begin(), 0.0));
  if (const double leash = neighbors.of(node).leash; length > leash) {
    for (double& component : move) component *= leash / length;
  }
  return move;
}

// Where the nodes in [begin, end) end up. A sweep reads only the sweep before, so threads agree.
template <int Dim>
std::vector<Vector<Dim>> relaxed(const Region<Dim>& region, Index begin, Index end,
                                 const Sites<Dim>& nodes) {
  const Neighbors<Dim> neighbors(region, begin, end, nodes);
  std::vector<Vector<Dim>> points = nodes.points;
  std::vector<Vector<Dim>> moved = points;
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    parallel_for(end - begin, [&](Offset row) {
      const Offset node = begin + row;
      const Vector<Dim> move = push<Dim>(node, points, nodes, neighbors);
      for (int axis = 0; axis < Dim; ++axis) {
        moved[node][axis] = nodes.points[node][axis] + move[axis];
      }
    });
    points.swap(moved);
  }
  return {points.begin() + begin, points.begin() + end};
}

}  // namespace

template <int Dim>
void repel(const Region<Dim>& region, Index begin, Index end, Sites<Dim>& nodes) {
  if (begin == end) return;
  for (int round = 0; round < (region.is_surface ? kSurfaceRounds : 1); ++round) {
    const Sites<Dim> moved = region.probe(relaxed(region, begin, end, nodes));
    for (Index row = 0; row < moved.size(); ++row) {
      if (moved.spacing[row] == 0) continue;  // pushed out of the region: it stays where it was
      nodes.points[begin + row] = moved.points[row];
      nodes.spacing[begin + row] = moved.spacing[row];
      if (region.is_surface) nodes.normals[begin + row] = moved.normals[row];
    }
  }
}

template void repel(const Region<2>&, Index, Index, Sites<2>&);
template void repel(const Region<3>&, Index, Index, Sites<3>&);

}  // namespace scattergrid::detail::placement

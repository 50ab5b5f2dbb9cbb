// The methods in which each kept point removes the points near it.
#include <algorithm>
#include <cmath>

#include "parallel.hpp"
#include "search/ball_search.hpp"
#include "search/neighbor_graph.hpp"
#include "subsample/cloud.hpp"

namespace scattergrid::detail {
namespace {

// Offers the pinned members first, and then each one in turn that has not been removed.
// admit(member, removed, kept) marks what the member removes, and says whether it is kept.
template <class Visit, class Admit>
Buffer<Index> select(const Cloud& cloud, Visit&& visit, Admit&& admit) {
  Buffer<char> removed(cloud.size(), 0), kept(cloud.size(), 0);
  for (const Index member : flagged(cloud.pinned)) {
    admit(member, removed, kept);
    kept[member] = 1;
  }
  for (Index turn = 0; turn < cloud.size(); ++turn) {
    if (turn % 1024 == 0) check_interrupt();
    const Index member = visit(turn);
    if (!removed[member] && !kept[member]) kept[member] = admit(member, removed, kept);
  }
  return flagged(kept);
}

double nearest_squared(const NeighborGraph& graph, Offset node) {
  double nearest2 = INFINITY;
  for (int k = 0; k < graph.degree; ++k) {
    nearest2 = std::min(nearest2, graph.squared_distance(node, graph[node][k]));
  }
  return nearest2;
}

}  // namespace

Buffer<Index> moving_front(const Cloud& cloud, double factor, int neighbors) {
  const Points points = cloud.points.view();
  const int degree = std::min(neighbors, cloud.size() - 1);
  // What each member would remove, listed by member so that the sweep reads memory in order. A
  // neighbour out of reach is replaced by the member itself.
  Buffer<Index> victims(Offset{cloud.size()} * degree);
  visit_neighbors(points, degree, [&](Index member, const Index* others, const double* distance2) {
    const double reach2 = factor * factor * *std::min_element(distance2, distance2 + degree);
    Index* const list = &victims[Offset{member} * degree];
    for (int k = 0; k < degree; ++k) list[k] = distance2[k] < reach2 ? others[k] : member;
  });
  return select(
      cloud, [](Index turn) { return turn; },
      [&](Index member, Buffer<char>& removed, const Buffer<char>&) {
        for (int k = 0; k < degree; ++k) removed[victims[Offset{member} * degree + k]] = 1;
        return true;
      });
}

// Two disks that overlap are found from the larger: it looks for kept points before it is kept, and
// removes the others afterwards.
Buffer<Index> poisson_disk(const Cloud& cloud, double factor, const Buffer<Index>& visits) {
  const NeighborGraph graph(cloud.points.view(), 1);
  Buffer<double> radii(cloud.size());
  parallel_for(graph.size(), [&](Offset node) {
    radii[graph.rows[node]] = factor / 2 * std::sqrt(nearest_squared(graph, node));
  });
  const BallSearch search(cloud.points.view());
  std::vector<Index> overlapping;
  return select(
      cloud, [&](Index turn) { return visits[turn]; },
      [&](Index member, Buffer<char>& removed, const Buffer<char>& kept) {
        overlapping.clear();
        bool is_free = true;
        search.around(member, 2 * radii[member], [&](Index other, double distance2) {
          const double sum = radii[member] + radii[other];
          if (distance2 >= sum * sum) return;
          overlapping.push_back(other);
          is_free &= !kept[other];
        });
        if (!is_free && !cloud.pinned[member]) return false;
        for (const Index other : overlapping) removed[other] = 1;
        return true;
      });
}

// A pair conflicts within the smaller of its two radii, so that a sparse point cannot wipe out a
// dense patch next to it.
Buffer<Index> exclude_to_count(const Cloud& cloud, Index count, const Buffer<Index>& visits) {
  const BallSearch search(cloud.points.view());
  const auto attempt = [&](double scale) {
    return select(
        cloud, [&](Index turn) { return visits[turn]; },
        [&](Index member, Buffer<char>& removed, const Buffer<char>&) {
          search.around(member, scale * cloud.values[member], [&](Index other, double distance2) {
            const double radius = scale * cloud.values[other];
            removed[other] |= distance2 < radius * radius;
          });
          return true;
        });
  };

  // The count falls about as a power of the scale; `low` gives enough points and `high` too few.
  const double aim = 1.005 * count, power = 1.0 / cloud.points.dim;
  double low = 0, high = INFINITY, scale = 0.8 * std::pow(cloud.size() / aim, power);
  Buffer<Index> best = flagged(Buffer<char>(cloud.size(), 1));
  for (int trial = 0; trial < 14 && best.size() > 1.01 * count && high > 1.002 * low; ++trial) {
    Buffer<Index> kept = attempt(scale);
    const double excess = kept.size() / aim;
    (static_cast<Index>(kept.size()) >= count ? low : high) = scale;
    if (low == scale && kept.size() < best.size()) best = std::move(kept);
    scale *= std::pow(excess, power);
    const bool bracketed = low > 0 && high < INFINITY;
    if (bracketed && (scale <= low || scale >= high || trial > 4)) scale = std::sqrt(low * high);
  }
  return best;
}

}  // namespace scattergrid::detail

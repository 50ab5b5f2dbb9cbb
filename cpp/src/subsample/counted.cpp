// Exclusion with its radii tuned to leave a given number of points.
//
// A pair conflicts within the smaller of its two radii, so that a sparse point cannot wipe out a
// dense patch next to it.
#include <algorithm>
#include <cmath>

#include "search/ball_search.hpp"
#include "search/neighbor_graph.hpp"
#include "subsample/select.hpp"

namespace scattergrid::detail {
namespace {

constexpr int kMostListed = 32;  // neighbours; beyond that, a search for each kept point is faster
constexpr double kSurplus = 0.01;  // of the count: few enough to be taken from close pairs

// Returns the fewest members, but at least `count`, that attempt(scale) was seen to keep. Their
// number falls about as a power of the scale.
template <class Attempt>
Buffer<Index> tune(const Cloud& cloud, Index count, double scale, int trials, double finest,
                   Attempt&& attempt) {
  const double aim = (1 + kSurplus / 2) * count, power = 1.0 / cloud.points.dim;
  double low = 0, high = INFINITY;  // scales that keep enough, and too few
  Buffer<Index> best = flagged(Buffer<char>(cloud.size(), 1));
  for (int trial = 0; trial < trials && high > (1 + finest) * low; ++trial) {
    Buffer<Index> kept = attempt(scale);
    const double excess = kept.size() / aim;
    (static_cast<Index>(kept.size()) >= count ? low : high) = scale;
    if (low == scale && kept.size() < best.size()) best = std::move(kept);
    if (best.size() <= (1 + kSurplus) * count) break;
    scale *= std::pow(excess, power);
    const bool bracketed = low > 0 && high < INFINITY;
    if (bracketed && (scale <= low || scale >= high || trial > 4)) scale = std::sqrt(low * high);
  }
  return best;
}

// The surplus goes where the points are most crowded, and not from the end of the sweep.
Buffer<Index> without_surplus(const Cloud& cloud, const Buffer<Index>& rough, Index count,
                              std::uint64_t seed) {
  if (static_cast<Index>(rough.size()) == count) return rough;
  Buffer<Index> kept = eliminate_by_weight(cloud.subset(rough), count, seed);
  for (Index& member : kept) member = rough[member];
  return kept;
}

// Each member's neighbours, with the scale of the radii from which on it conflicts with them. One
// search then serves all attempts.
class Conflicts {
 public:
  // Sets cloud.values to the spacing.
  Conflicts(Cloud& cloud, int neighbors) : cloud_(cloud) {
    const NeighborGraph graph(cloud.points.view(), neighbors);
    degree_ = graph.degree;
    pairs_.resize(Offset{cloud.size()} * degree_);
    Buffer<double> spacing(graph.size());
    cloud.values.resize(graph.size());
    parallel_for(graph.size(), [&](Offset node) {
      spacing[node] = cloud.values[graph.rows[node]] = std::max(graph.mean_distance(node), 1e-150);
    });
    parallel_for(graph.size(), [&](Offset node) {
      Pair* const pairs = &pairs_[Offset{graph.rows[node]} * degree_];
      for (int k = 0; k < degree_; ++k) {
        const Index other = graph[node][k];
        const double unit = std::min(spacing[node], spacing[other]);
        const double scale2 = graph.squared_distance(node, other) / (unit * unit);
        pairs[k] = {graph.rows[other], static_cast<float>(std::min(scale2, 1e30))};
      }
    });
  }

  Buffer<Index> sweep(double scale) const {
    const auto scale2 = static_cast<float>(scale * scale);
    const int degree = degree_;
    return select(
        cloud_, [](Index turn) { return turn; },
        [&](Index member, Buffer<char>& removed, const Buffer<char>&) {
          const Pair* const pairs = &pairs_[Offset{member} * degree];
          char* const flags = removed.data();
          for (int k = 0; k < degree; ++k) flags[pairs[k].other] |= pairs[k].scale2 < scale2;
          return true;
        });
  }

  // Drops one of each of the closest pairs, never two side by side, down to `count` if it can.
  Buffer<Index> part_closest(const Buffer<Index>& members, Index count, std::uint64_t seed) const {
    Buffer<char> kept(cloud_.size(), 0), dropped(cloud_.size(), 0);
    for (const Index member : members) kept[member] = 1;
    Buffer<Pair> closest(members.size());
    std::vector<std::pair<double, Index>> heap(members.size());
    parallel_for(members.size(), [&](Offset i) {
      closest[i] = {members[i], INFINITY};
      for (int k = 0; k < degree_ && !cloud_.pinned[members[i]]; ++k) {
        const Pair& pair = pairs_[Offset{members[i]} * degree_ + k];
        if (kept[pair.other] & (pair.scale2 < closest[i].scale2)) closest[i] = pair;
      }
      // Without the noise, ties on a grid would be taken from one end.
      heap[i] = {-closest[i].scale2 * (1 + 1e-5 * chance(seed, members[i])), i};
    });
    std::make_heap(heap.begin(), heap.end());
    for (auto left = static_cast<Index>(members.size()); left > count && !heap.empty();) {
      std::pop_heap(heap.begin(), heap.end());
      const Index i = heap.back().second;
      heap.pop_back();
      const Pair* const pairs = &pairs_[Offset{members[i]} * degree_];
      const auto is_gap = [&](const Pair& pair) { return dropped[pair.other]; };
      if (closest[i].other == members[i] || std::any_of(pairs, pairs + degree_, is_gap)) continue;
      kept[members[i]] = 0;
      dropped[members[i]] = 1;
      --left;
    }
    return flagged(kept);
  }

 private:
  struct Pair {
    Index other;
    float scale2;
  };

  const Cloud& cloud_;
  int degree_;
  Buffer<Pair> pairs_;
};

}  // namespace

Buffer<Index> exclude_to_count(Cloud& cloud, Index count, const Buffer<Index>& visits,
                               std::uint64_t seed) {
  const double reduction = static_cast<double>(cloud.size()) / count;
  cloud.values = local_spacing(cloud.points.view(), reduction);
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
  const double guess = 0.8 * std::pow(reduction / (1 + kSurplus / 2), 1.0 / cloud.points.dim);
  return without_surplus(cloud, tune(cloud, count, guess, 14, 2e-3, attempt), count, seed);
}

Buffer<Index> front_to_count(Cloud& cloud, Index count, std::uint64_t seed) {
  // A kept point's ball holds about dim + 1 times its share of the points.
  const double neighbors = 3 + (cloud.points.dim + 1.2) * cloud.size() / count;
  if (neighbors > kMostListed) {
    return exclude_to_count(cloud, count, flagged(Buffer<char>(cloud.size(), 1)), seed);
  }
  const Conflicts conflicts(cloud, static_cast<int>(neighbors));
  Buffer<Index> kept =
      tune(cloud, count, 1, 24, 1e-4, [&](double scale) { return conflicts.sweep(scale); });
  if (kept.size() <= (1 + kSurplus) * count) kept = conflicts.part_closest(kept, count, seed);
  return without_surplus(cloud, kept, count, seed);
}

}  // namespace scattergrid::detail

#include "surface/surface.hpp"

#include <algorithm>
#include <functional>

#include "parallel.hpp"
#include "point_tools.hpp"

namespace scattergrid::detail {
namespace {

constexpr int kHashBits = 13;
constexpr int kFitted = 30;      // points, for the quartic
constexpr double kRough = 0.01;  // a misfit; that of an edge which bends by about 10 degrees
constexpr double kMostNoise = 0.015;
constexpr double kStretched = 0.02;  // the breadth of nine points of a grid beyond 4 to 1

std::array<Index, 4> ends_of(const Fans& fans, Offset row) {
  std::array<Index, 4> ends;
  int count = 0;
  for (const Fans::Side* side = fans.begin(row); side < fans.end(row); ++side) {
    for (int k = 0; k < 2; ++k) {
      const auto has_it = [&](auto& other) {
        return other[0] == (*side)[k] || other[1] == (*side)[k];
      };
      const auto uses = std::count_if(fans.begin(row), fans.end(row), has_it);
      if (uses == 1 && count < 2) ends[count] = (*side)[k], ends[count + 2] = (*side)[1 - k];
      count += uses == 1;
    }
  }
  if (count != 2) {
    ends.fill(count == 0 && fans.begin(row) < fans.end(row) ? Surface::kClosed : Surface::kBroken);
  }
  return ends;
}

void fit_quartics(Surface& surface, const bool* marked) {
  PerWorker<SurfaceSearch> searches;
  Buffer<char> is_stretched(surface.size());
  parallel_ranges(surface.size(), 256, [&](Offset begin, Offset end, int worker) {
    SurfaceSearch& search = searches.get(worker, surface);
    Patch patch(4);
    std::vector<double> weights;
    for (Offset position = begin; position < end; ++position) {
      const Index row = surface.order[position];
      search.find(surface.points[row], row, kFitted);
      const int count = static_cast<int>(search.rows.size());
      const Frame frame(flattest_direction(search.offsets.data(), count));
      search.flatten(frame);
      weights.assign(count, 1.0);
      patch.fit(search.offsets, weights);
      double sum = 0;
      for (const Vec& at : search.offsets) sum += std::pow(patch.at(at.x, at.y).value - at.z, 2);
      const bool is_patch = count == kFitted && !search.is_folded();
      surface.misfits[row] = is_patch ? std::sqrt(sum / (count - patch.terms()) * count / 3) : 1;
      const auto is_open = [&](Index other) {
        return !marked[other] && surface.ends[other][0] != Surface::kClosed;
      };
      surface.is_rough[row] = std::any_of(search.rows.begin(), search.rows.end(), is_open);
      is_stretched[row] = breadth(search.offsets.data(), std::min(count, 9)) < kStretched;
      const Patch::Height own = patch.at(0, 0);
      surface.normals[row] = surface.misfits[row] < kMostNoise * 3
                                 ? unit(frame.global({-own.along_x, -own.along_y, 1}))
                                 : frame.third;
    }
  });
  // Among random points a few lie along a line by chance, which does no harm.
  if (std::count(is_stretched.begin(), is_stretched.end(), 1) < surface.size() / 500) return;
  for (Index row = 0; row < surface.size(); ++row) surface.is_rough[row] |= is_stretched[row];
}

// Slight noise does stencils less harm than a patchwork with other rows would.
void mark_misfits(Surface& surface) {
  Buffer<double> sorted = surface.misfits;
  std::nth_element(sorted.begin(), sorted.begin() + sorted.size() / 4, sorted.end());
  surface.noise = sorted[sorted.size() / 4];
  const double most = surface.noise < kMostNoise ? std::max(kRough, 3 * surface.noise) : kRough;
  for (Index row = 0; row < surface.size(); ++row)
    surface.is_rough[row] |= !(surface.misfits[row] < most);
}

// Spreads the side from each part's first point, across the slightest bends first.
void orient(Surface& surface) {
  Buffer<char> is_done(surface.size(), 0);
  std::vector<Index> part;
  std::vector<std::pair<Index, Index>> steps[2];  // from and to; slight ones, and sharp ones
  for (const Index first : surface.order) {
    if (is_done[first]) continue;
    part.clear();
    steps[0].assign(1, {first, first});
    while (!steps[0].empty() || !steps[1].empty()) {
      auto& list = steps[steps[0].empty()];
      const auto [from, to] = list.back();
      list.pop_back();
      if (std::exchange(is_done[to], 1)) continue;
      Vec& normal = surface.normals[to];
      if (dot(normal, surface.normals[from]) < 0) normal = normal * -1;
      part.push_back(to);
      for (const Fans::Side* side = surface.fans.begin(to); side < surface.fans.end(to); ++side) {
        for (const Index next : *side) {
          if (is_done[next]) continue;
          steps[std::abs(dot(normal, surface.normals[next])) < 0.8].emplace_back(to, next);
        }
      }
    }
    Vec middle;
    for (const Index row : part) middle = middle + surface.points[row] * (1.0 / part.size());
    const Index farthest = *std::max_element(part.begin(), part.end(), [&](Index a, Index b) {
      return square(surface.points[a] - middle) < square(surface.points[b] - middle);
    });
    if (dot(surface.normals[farthest], surface.points[farthest] - middle) >= 0) continue;
    for (const Index row : part) surface.normals[row] = surface.normals[row] * -1;
  }
}

}  // namespace

Surface::Surface(Points input, const bool* marked, Points given, const Index* triangles,
                 Offset count)
    : points(input.count),
      ends(input.count),
      normals(input.count),
      misfits(input.count),
      is_rough(input.count) {
  check_points(input, "points");
  for (Offset row = 0; row < input.count; ++row) points[row] = vec_at(input, row);
  const KdTree tree(input);
  require_distinct(tree);
  order = tree.rows();
  fans = triangles ? fans_of(input.count, triangles, count) : find_fans(input, tree, marked, given);
  parallel_for(input.count, [&](Offset row) { ends[row] = ends_of(fans, row); }, 512);
  fit_quartics(*this, marked);
  mark_misfits(*this);
  orient(*this);
}

SurfaceSearch::SurfaceSearch(const Surface& surface, Ghosts ghosts)
    : surface_(surface), ghosts_(ghosts), seen_(1 << kHashBits, -1) {}

Vec SurfaceSearch::point(Index row) const {
  return row < surface_.size() ? surface_.points[row]
                               : vec_at(ghosts_.points, row - surface_.size());
}

void SurfaceSearch::offer(Index row, const Vec& centre) {
  auto slot = static_cast<std::uint32_t>(row) * 0x9E3779B1u >> (32 - kHashBits);
  for (; seen_[slot] >= 0; slot = (slot + 1) % (1 << kHashBits)) {
    if (seen_[slot] == row) return;
  }
  if (2 * slots_.size() > seen_.size()) return;
  seen_[slot] = row;
  slots_.push_back(slot);
  queue_.emplace_back(untied_square(point(row) - centre), row);
  std::push_heap(queue_.begin(), queue_.end(), std::greater<>());
}

void SurfaceSearch::find(const Vec& centre, Index home, int count) {
  for (const Index slot : slots_) seen_[slot] = -1;
  slots_.clear();
  queue_.clear();
  rows.clear();
  offsets.clear();
  offer(home, centre);
  while (!queue_.empty() && static_cast<int>(rows.size()) < count) {
    std::pop_heap(queue_.begin(), queue_.end(), std::greater<>());
    const Index row = queue_.back().second;
    queue_.pop_back();
    rows.push_back(row);
    offsets.push_back(point(row) - centre);
    if (row >= surface_.size()) continue;
    Index last = -1;
    for (const Fans::Side* side = surface_.fans.begin(row); side < surface_.fans.end(row); ++side) {
      if ((*side)[0] != last) offer((*side)[0], centre);
      offer(last = (*side)[1], centre);
    }
    if (ghosts_.of_point && ghosts_.of_point[row] >= 0) {
      offer(surface_.size() + ghosts_.of_point[row], centre);
    }
  }
}

double SurfaceSearch::flatten(const Frame& frame) {
  double radius2 = 1e-300;
  for (const Vec& offset : offsets) radius2 = std::max(radius2, square(offset));
  const double radius = std::sqrt(radius2);
  for (Vec& offset : offsets) offset = frame.local(offset * (1 / radius));
  return radius;
}

bool SurfaceSearch::is_folded() const {
  return std::any_of(offsets.begin(), offsets.end(), [&](const Vec& offset) {
    const Vec step = offset - offsets[0];
    return step.z * step.z > 0.3 * square(step) + 0.003;
  });
}

}  // namespace scattergrid::detail

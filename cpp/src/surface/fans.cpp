#include "surface/fans.hpp"

#include <algorithm>
#include <numeric>
#include <stdexcept>

#include "search/nearest.hpp"
#include "surface/bridges.hpp"
#include "surface/patch.hpp"

namespace scattergrid::detail {
namespace {

constexpr int kNearest = 25;     // with the point itself
constexpr int kWidest = 1600;    // where the nearest lie along a line, as on a line of a scan
constexpr int kCore = 12;        // that give a first plane
constexpr int kTrials = 8;       // of planes
constexpr double kNarrow = 0.1;  // a breadth
// In spacings: how far a point of the same sheet may be off a quadric through its neighbour.
constexpr double kLeastOff = 0.03, kMostOff = 0.45;

using Sides = std::vector<Fans::Side>;

struct Fan {
  Sides sides;
  bool is_closed = false;
  Choice choice;
};

// One thread's work on one point at a time.
class FanFinder {
 public:
  FanFinder(Points points, const KdTree& tree, const bool* marked, Points normals)
      : points_(points), tree_(tree), marked_(marked), normals_(normals) {}

  Choice append(Index position, const Index* nearest, int count, Sides& sides) {
    const Index row = tree_.rows()[position];
    gather(position, nearest, count);
    // No point beyond those gathered can lie in a circle of half their reach.
    Fan fan = on_sheet(row, marked_[row] ? 1 : 0.5);
    if (!fan.is_closed && !marked_[row]) {
      const Fan both = on_edge();
      const Fan wide = widened(position);
      fan = wide.is_closed && (wide.choice.kind != Kind::kGuessed || !both.is_closed) ? wide
            : both.is_closed                                                          ? both
                                                                                      : fan;
    }
    sides.insert(sides.end(), fan.sides.begin(), fan.sides.end());
    return fan.choice;
  }

 private:
  int size() const { return static_cast<int>(rows_.size()); }

  // Lists the points by distance, the centre first, with offsets in units of the farthest.
  void gather(Index position, const Index* nearest, int count) {
    const Vec centre = vec_at(points_, tree_.rows()[position]);
    sorted_.clear();
    for (int k = 0; k < count; ++k) {
      const Index row = tree_.rows()[nearest[k]];
      sorted_.emplace_back(untied_square(vec_at(points_, row) - centre), row);
    }
    std::sort(sorted_.begin(), sorted_.end());
    const double scale = 1 / std::sqrt(sorted_.back().first);
    rows_.clear();
    offsets_.clear();
    for (const auto& [distance2, row] : sorted_) {
      rows_.push_back(row);
      offsets_.push_back((vec_at(points_, row) - centre) * scale);
    }
  }

  void flatten(const Vec& normal) {
    const Frame frame(normal_ = normal);
    local_.clear();
    for (const Vec& offset : offsets_) local_.push_back(frame.local(offset));
  }

  // The size that three eighths of the misfits are within: those of one sheet, if there are two.
  double typical_misfit() {
    scratch_ = misfits_;
    const auto typical = scratch_.begin() + 3 * size() / 8;
    std::nth_element(scratch_.begin(), typical, scratch_.end());
    return *typical;
  }

  double measure_plane(const Vec& normal) {
    misfits_.clear();
    for (const Vec& offset : offsets_) misfits_.push_back(std::abs(dot(offset, normal)));
    return typical_misfit();
  }

  void fit_quadric() {
    weights_[0] = 100;
    quadric_.fit(local_, weights_);
    misfits_.clear();
    for (const Vec& at : local_) misfits_.push_back(std::abs(quadric_.at(at.x, at.y).value - at.z));
  }

  // The planes through the centre and two near points, by how close the others lie to them.
  void rank_planes(const Vec& first) {
    planes_.assign(1, {0.0, first});
    for (int i = 1; i < std::min(size(), kCore); ++i) {
      for (int j = 1; j < i; ++j) {
        const Vec normal = cross(unit(offsets_[i]), unit(offsets_[j]));
        if (square(normal) > 0.2) planes_.emplace_back(measure_plane(unit(normal)), unit(normal));
      }
    }
    std::stable_sort(planes_.begin(), planes_.end(),
                     [](auto& a, auto& b) { return a.first < b.first; });
    planes_.resize(std::min<std::size_t>(planes_.size(), kTrials));
  }

  // Fits the points that are closest, again and again. Returns whether they are clearly
  // apart from the rest, as on one of two sheets.
  bool peel(const Vec& normal, double spacing) {
    flatten(normal);
    double typical = measure_plane(normal);
    for (int pass = 0; pass < 3; ++pass) {
      for (int k = 0; k < size(); ++k) weights_[k] = misfits_[k] <= typical ? 1 : 1e-6;
      fit_quadric();
      typical = typical_misfit();
    }
    for (int k = 0; k < size(); ++k) weights_[k] = misfits_[k] <= kLeastOff * spacing;
    fit_quadric();
    const auto within = [&](double off) {
      return std::count_if(misfits_.begin(), misfits_.end(),
                           [&](double own) { return own < off * spacing; });
    };
    return within(kLeastOff / 2) > 3 * size() / 8 &&
           within(kLeastOff / 2) == within(2.5 * kLeastOff);
  }

  // Fits with less weight on what is far off, and returns the misfit that is still noise.
  double soften(const Vec& normal, double spacing) {
    flatten(normal);
    double typical = measure_plane(normal);
    for (int pass = 0; pass < 4; ++pass) {
      const double scale = 2 * typical + 1e-3 * spacing;
      for (int k = 0; k < size(); ++k) {
        const double ratio = misfits_[k] / scale, root = 1 / (1 + ratio * ratio);
        weights_[k] = root * root;
      }
      fit_quadric();
      typical = typical_misfit();
    }
    return std::min(kLeastOff * spacing + 20 * typical, kMostOff * spacing);
  }

  // The fan among the points that lie on one quadric.
  Fan on_sheet(Index row, double widest) {
    const double spacing = std::sqrt(3.0 / size());
    const Vec normal = flattest_direction(offsets_.data(), size());
    flatten(normal);
    weights_.assign(size(), 1.0);
    fit_quadric();
    double allowed = kLeastOff * spacing;
    Kind kind = Kind::kAll;
    if (*std::max_element(misfits_.begin(), misfits_.end()) > allowed) {
      const Vec given = normals_.data ? vec_at(normals_, row) : Vec{};
      rank_planes(square(given) > 0 ? given : normal);
      const auto peels = [&](const auto& plane) { return peel(plane.second, spacing); };
      kind = std::any_of(planes_.begin(), planes_.end(), peels) ? Kind::kPeeled : Kind::kGuessed;
      if (kind == Kind::kGuessed) {
        allowed = soften(planes_[square(given) == 0 && planes_.size() > 1].second, spacing);
      }
    }
    is_usable_.clear();
    for (const double misfit : misfits_) is_usable_.push_back(misfit <= allowed);
    return wrap(widest, kind);
  }

  // On a sharp edge or a corner the fan closes only with the points of all its faces.
  Fan on_edge() {
    const int count = std::min(size(), kCore);
    const Vec mean = unit(std::accumulate(offsets_.begin(), offsets_.end(), Vec{}));
    is_usable_.assign(size(), true);
    flatten(flattest_direction(offsets_.data(), count));
    const Fan fan = wrap(0.7, Kind::kGuessed);
    if (fan.is_closed || square(mean) == 0) return fan;
    flatten(mean);
    // At a true edge the mean lies along the surface, so some points are straight ahead.
    const auto is_steep = [](const Vec& at) { return at.z * at.z > 0.8 * square(at); };
    return std::any_of(local_.begin(), local_.begin() + count, is_steep)
               ? fan
               : wrap(0.7, Kind::kGuessed);
  }

  // Irregular points have gaps of a few spacings, and lines of a scan or a grid much wider ones.
  Fan widened(Index position) {
    Fan fan;
    for (bool is_narrow = true; is_narrow && size() < std::min(kWidest, tree_.size());) {
      is_narrow = breadth(offsets_.data(), size()) < kNarrow || square(offsets_[1]) > 0.5;
      std::vector<Index> wider(std::min(4 * size(), tree_.size()));
      const auto count = static_cast<int>(wider.size());
      NearestSearch(tree_, count).find(tree_.point(position), wider.data());
      gather(position, wider.data(), count);
      fan = on_sheet(tree_.rows()[position], is_narrow ? 1.5 : 0.55);
      if (fan.is_closed) break;
    }
    return fan;
  }

  // Inverted in the unit circle, the Delaunay neighbours are the corners of the convex hull. The
  // slight stretch settles a tie in the same way for all the points on one circle.
  Fan wrap(double widest, Kind kind) {
    Fan fan{{}, false, {normal_, kind}};
    inverted_.assign(size(), Vec{});
    int start = 0;
    for (int k = 1; k < size(); ++k) {
      const double stretch = dot(offsets_[k], {0.381966, 0.754878, 0.569840});
      if (is_usable_[k]) {
        inverted_[k] = Vec{local_[k].x, local_[k].y, 0} *
                       (1 / (square(offsets_[k]) + 1e-5 * stretch * stretch));
      }
      if (square(inverted_[k]) > square(inverted_[start])) start = k;
    }
    for (const double sense : {1.0, -1.0}) {
      for (int from = start, steps = 0; start > 0 && steps < size(); ++steps) {
        const int to = next_corner(from, sense, widest);
        if (to == 0) break;
        fan.sides.push_back({rows_[from], rows_[to]});
        if ((fan.is_closed = (from = to) == start)) return fan;
      }
    }
    return fan;
  }

  // Returns 0 at a gap: where the triangle's circle has a radius beyond the widest.
  int next_corner(int from, double sense, double widest) const {
    const Vec& a = inverted_[from];
    int to = 0;
    for (int k = 1; k < size(); ++k) {
      const double sine = sense * turn(a, inverted_[k]);
      if (sine <= 0 || sine * sine < 1e-12 * square(a) * square(inverted_[k])) continue;
      if (to == 0 || sense * turn(inverted_[to] - a, inverted_[k] - a) < 0) to = k;
    }
    if (to == 0 || (!marked_[rows_[0]] && marked_[rows_[from]] && marked_[rows_[to]])) return to;
    return norm(inverted_[to] - a) < 2 * widest * sense * turn(a, inverted_[to]) ? to : 0;
  }

  const Points points_;
  const KdTree& tree_;
  const bool* const marked_;
  const Points normals_;
  Vec normal_;
  Patch quadric_{2};
  std::vector<std::pair<double, Vec>> planes_;
  std::vector<std::pair<double, Index>> sorted_;
  std::vector<Index> rows_;
  std::vector<Vec> offsets_, local_, inverted_;
  std::vector<double> weights_, misfits_, scratch_;
  std::vector<char> is_usable_;
};

}  // namespace

Fans find_fans(Points points, const KdTree& tree, const bool* marked, Points normals) {
  const int k = std::min(kNearest, tree.size());
  PerWorker<FanFinder> finders;
  std::vector<Sides> runs(tree.size());  // by their first positions
  Fans fans{Buffer<Offset>(points.count + 1, 0), {}};
  Buffer<Choice> choices(points.count);
  for_each_neighborhood(
      tree, tree, k, [&](Index first, Index count, const Index* near, int worker) {
        FanFinder& finder = finders.get(worker, points, tree, marked, normals);
        for (Index position = first; position < first + count; ++position, near += k) {
          const auto before = runs[first].size();
          choices[tree.rows()[position]] = finder.append(position, near, k, runs[first]);
          fans.offsets[tree.rows()[position] + 1] = runs[first].size() - before;
        }
      });
  std::partial_sum(fans.offsets.begin(), fans.offsets.end(), fans.offsets.begin());
  fans.sides.resize(fans.offsets.back());
  const Fans::Side* next = nullptr;
  for (Index position = 0; position < tree.size(); ++position) {
    const Index row = tree.rows()[position];
    if (!runs[position].empty()) next = runs[position].data();
    for (Offset i = fans.offsets[row]; i < fans.offsets[row + 1]; ++i) fans.sides[i] = *next++;
  }
  return without_bridges(fans, marked, choices);
}

Fans fans_of(Offset points, const Index* triangles, Offset count) {
  Fans fans{Buffer<Offset>(points + 1, 0), Buffer<Fans::Side>(3 * count)};
  for (Offset k = 0; k < 3 * count; ++k) {
    if (triangles[k] < 0 || triangles[k] >= points) {
      throw std::invalid_argument("a triangle names a point that does not exist");
    }
    ++fans.offsets[triangles[k] + 1];
  }
  std::partial_sum(fans.offsets.begin(), fans.offsets.end(), fans.offsets.begin());
  Buffer<Offset> next = fans.offsets;
  for (const Index* own = triangles; own < triangles + 3 * count; own += 3) {
    for (int k = 0; k < 3; ++k) fans.sides[next[own[k]]++] = {own[(k + 1) % 3], own[(k + 2) % 3]};
  }
  return fans;
}

}  // namespace scattergrid::detail

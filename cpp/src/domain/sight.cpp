#include "domain/sight.hpp"

#include <algorithm>
#include <cstdint>
#include <cstring>

#include "parallel.hpp"

namespace scattergrid::detail {
namespace {

// Seen from beyond the tip of a crack, its two sides have different values at nearly one place. A
// stencil takes only one of two such nodes if they are closer than this part of its radius.
constexpr double kTwins = 0.1;
constexpr int kLargestSightPool = 12;  // times the nodes wanted

}  // namespace

void Sight::look_from(const Vec& eye, double radius) {
  eye_ = eye;
  scene_.walls.gather(eye, 1.001 * radius, near_);
  Vec mean;
  for (const Index facet : near_) mean = mean + scene_.walls[facet].normal;
  mean = unit(mean);
  const double half_turn = std::sqrt((1 + cosine_) / 2);
  is_gentle_ = std::all_of(near_.begin(), near_.end(), [&](Index facet) {
    return dot(scene_.walls[facet].normal, mean) > half_turn;
  });
  patches_.clear();
  is_open_ = is_gentle_ || std::all_of(near_.begin(), near_.end(), [&](Index facet) {
               return scene_.walls[facet].height(eye) < 0;
             });
  if (is_open_) return;
  cones_.assign((near_.size() + 3) / 4, Cones{Quad{}, Quad{}, Quad{}, Quad{} + 2});
  for (std::size_t k = 0; k < near_.size(); ++k) {
    const Facet& facet = scene_.walls[near_[k]];
    const Vec offset = facet.centre - eye;
    const double inverse = 1 / (norm(offset) + 1e-3 * facet.radius * (square(offset) == 0));
    const double sine = 1.01 * facet.radius * inverse;
    Cones& cones = cones_[k / 4];
    cones.x[k % 4] = static_cast<float>(offset.x * inverse);
    cones.y[k % 4] = static_cast<float>(offset.y * inverse);
    cones.z[k % 4] = static_cast<float>(offset.z * inverse);
    cones.cosine[k % 4] = sine < 1 ? static_cast<float>(std::sqrt(1 - sine * sine) - 1e-5) : -2;
  }
}

bool Sight::sees(const Vec& other) const {
  if (is_open_) return true;
  const Vec line = unit(other - eye_);
  const auto x = static_cast<float>(line.x), y = static_cast<float>(line.y),
             z = static_cast<float>(line.z);
  for (auto& places : crossed_) places.clear();
  bool is_suspect = false;
  for (std::size_t block = 0; block < cones_.size(); ++block) {
    const Cones& cones = cones_[block];
    const auto hits = cones.x * x + cones.y * y + cones.z * z >= cones.cosine;
    std::uint64_t halves[2];
    std::memcpy(halves, &hits, sizeof hits);
    for (int k = 0; k < 4 && (halves[0] | halves[1]); ++k) {
      const auto place = static_cast<Index>(4 * block + k);
      if (!hits[k] || !note_crossing(place, eye_, other)) continue;
      // A line that leaves the domain comes back through a facet that faces the eye. Where the
      // chords of a narrow curved gap overlap it need not, but then it leaves at once.
      is_suspect |= cones.cosine[k] < 0 || scene_.walls[near_[place]].height(eye_) >= 0;
    }
  }
  return !is_suspect || crossings_are_chords();
}

bool Sight::is_confined() const {
  if (is_gentle_) return false;
  for (const Index a : near_) {
    if (scene_.walls[a].height(eye_) > 0) continue;
    for (const Index b : near_) {
      const Facet& other = scene_.walls[b];
      if (dot(scene_.walls[a].normal, other.normal) < -0.5 && other.height(eye_) < 0) return true;
    }
  }
  return false;
}

bool Sight::is_gentle_turn(Index a, Index b) const {
  return dot(scene_.walls[near_[a]].normal, scene_.walls[near_[b]].normal) >= cosine_;
}

// A chord can pass over the mouth of a gap, and then its two ends are on different patches.
Index Sight::patch_of(Index place) const {
  const auto root = [&](Index k) {
    while (patches_[k] != k) k = patches_[k] = patches_[patches_[k]];
    return k;
  };
  if (patches_.empty()) {
    std::vector<std::pair<Index, Index>> corners;  // rows and places
    for (Index k = 0; k < static_cast<Index>(near_.size()); ++k) {
      patches_.push_back(k);
      for (int i = 0; i < scene_.walls.dim(); ++i)
        corners.emplace_back(scene_.walls.rows(near_[k])[i], k);
    }
    std::sort(corners.begin(), corners.end());
    for (auto a = corners.begin(); a < corners.end(); ++a) {
      for (auto b = a + 1; b < corners.end() && b->first == a->first; ++b) {
        if (!is_gentle_turn(a->second, b->second)) continue;
        const Index joined = root(b->second);
        patches_[root(a->second)] = joined;
      }
    }
  }
  return root(place);
}

bool Sight::note_crossing(Index place, const Vec& from, const Vec& to) const {
  const Facet& facet = scene_.walls[near_[place]];
  const double start = facet.height(from), end = facet.height(to);
  if ((start < 0) == (end < 0) ||
      !facet.holds(scene_.walls.dim(), from + (to - from) * (start / (start - end)))) {
    return false;
  }
  crossed_[start < 0].push_back(place);
  return true;
}

bool Sight::is_clear(const Vec& from, const Vec& to) const {
  for (auto& places : crossed_) places.clear();
  for (Index place = 0; place < static_cast<Index>(near_.size()); ++place) {
    note_crossing(place, from, to);
  }
  return crossings_are_chords();
}

bool Sight::crossings_are_chords() const {
  const auto& [entries, exits] = crossed_;
  for (const Index out : exits) {
    for (const Index in : entries) {
      if (!is_gentle_turn(out, in) || patch_of(out) != patch_of(in)) return false;
    }
  }
  return exits.empty() == entries.empty();
}

// Notes a node on the boundary, unless its twin has been noted.
bool Sight::joins_rim(Index position, double radius) {
  const Vec eye = scene_.eye_at(position), point = scene_.point_at(position);
  if (eye == point) return true;
  for (const Index other : rim_) {
    if (square(scene_.point_at(other) - point) < kTwins * kTwins * radius * radius &&
        !is_clear(scene_.eye_at(other), eye)) {
      return false;
    }
  }
  rim_.push_back(position);
  return true;
}

bool Sight::accepts(const Index* positions, int count, double radius) {
  rim_.clear();
  return is_open_ || std::all_of(positions, positions + count, [&](Index position) {
           return sees(scene_.eye_at(position)) && joins_rim(position, radius);
         });
}

double Sight::list_nearest(const Vec& centre, int count) {
  const KdTree& tree = scene_.tree;
  const Bounds at{{centre.x, centre.y, centre.z}, {centre.x, centre.y, centre.z}};
  // The first guess at the radius comes from the nearest cell that holds about enough.
  const KdTree::Cell* cell = tree.cells().data();
  while (cell->span > 1 && cell->end - cell->begin > 2 * count) {
    const KdTree::Cell *left = cell + 1, *right = left + left->span;
    cell = left->bounds.squared_gap(at) <= right->bounds.squared_gap(at) ? left : right;
  }
  double reach2 = 1e-300 + cell->bounds.squared_gap(at);
  for (int axis = 0; axis < tree.dim(); ++axis) {
    reach2 += std::pow(0.35 * (cell->bounds.high[axis] - cell->bounds.low[axis]), 2);
  }
  const auto wanted = static_cast<std::size_t>(std::min(count + 1, tree.size()));
  for (listed_.clear(); listed_.size() < wanted; reach2 *= 1.8) {
    listed_.clear();
    tree.visit_leaves(at, 1.001 * reach2, [&](const KdTree::Cell& leaf) {
      for (Index position = leaf.begin; position < leaf.end; ++position) {
        if (tree.squared_distance(position, at.low) > 1.001 * reach2) continue;
        const double key = untied_square(scene_.point_at(position) - centre);
        if (key <= reach2) listed_.emplace_back(key, position);
      }
      return true;
    });
  }
  // Nodes that coincide go by their eyes.
  const auto is_before = [&](const auto& a, const auto& b) {
    if (a.first != b.first) return a.first < b.first;
    return dot(scene_.eye_at(a.second) - scene_.eye_at(b.second), {0.38, 0.75, 0.57}) < 0;
  };
  std::nth_element(listed_.begin(), listed_.begin() + (wanted - 1), listed_.end(), is_before);
  listed_.resize(wanted);
  std::sort(listed_.begin(), listed_.end(), is_before);
  return std::sqrt(listed_.back().first);
}

void Sight::find_nearest(const Vec& centre, const Vec& eye, int count, bool for_stencil,
                         std::vector<Index>& found) {
  for (int pool = count + count / 3;; pool *= 2) {
    list_nearest(centre, pool);
    double reach2 = 0;
    for (const auto& near : listed_)
      reach2 = std::max(reach2, square(scene_.eye_at(near.second) - eye));
    look_from(eye, std::sqrt(reach2));
    const double radius =
        std::sqrt(listed_[std::min<std::size_t>(count, listed_.size()) - 1].first);
    found.clear();
    rim_.clear();
    for (const auto& [key, position] : listed_) {
      if (!sees(scene_.eye_at(position))) continue;
      if (for_stencil && !is_open_ && !joins_rim(position, radius)) continue;
      found.push_back(position);
      if (static_cast<int>(found.size()) == count) return;
    }
    if (pool >= scene_.tree.size() || 2 * pool > kLargestSightPool * count) return;
  }
}

Buffer<Index> nearest_in_sight(const Scene& scene, const Buffer<Index>& centres, int count) {
  Buffer<Index> rows(centres.size() * count, -1);
  parallel_ranges(centres.size(), 64, [&](Offset begin, Offset end, int) {
    Sight sight(scene);
    std::vector<Index> found;
    for (Offset i = begin; i < end; ++i) {
      const Index centre = centres[i];
      sight.find_nearest(vec_at(scene.points, centre), vec_at(scene.eyes, centre), count, false,
                         found);
      for (std::size_t k = 0; k < found.size(); ++k)
        rows[i * count + k] = scene.tree.rows()[found[k]];
    }
  });
  return rows;
}

}  // namespace scattergrid::detail

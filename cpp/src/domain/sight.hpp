// Which nodes can see each other through a domain, and the nearest of those.
//
// A line that leaves the domain and comes back through a facet that faces nearly the same way, on
// the same smooth patch, is only a chord of a curved wall, and does not count as leaving it.
#pragma once

#include <utility>
#include <vector>

#include "domain/walls.hpp"

namespace scattergrid::detail {

// Points in a domain. All must outlive it.
struct Scene {
  const Walls& walls;
  Points points;
  Points eyes;
  const KdTree& tree;  // of the points

  Vec eye_at(Index position) const { return vec_at(eyes, tree.rows()[position]); }
  Vec point_at(Index position) const {
    const Bounds point = tree.point(position);
    return {point.low[0], point.low[1], point.low[2]};
  }
};

// The cosines of the turn of a wall beyond which it hides what is behind it.
constexpr double kHidesFromStencils = 0.35;
constexpr double kHidesFromCells = -0.3;

// One thread's view from one eye at a time.
class Sight {
 public:
  explicit Sight(const Scene& scene, double cosine = kHidesFromStencils)
      : scene_(scene), cosine_(cosine) {}

  // Prepares for the questions below, about points within `radius`.
  void look_from(const Vec& eye, double radius);

  const std::vector<Index>& facets() const { return near_; }

  // Whether there are walls on opposite sides.
  bool is_confined() const;

  bool sees(const Vec& other) const;

  // Whether the nodes at these positions make a stencil: all in sight, and no two that are
  // neighbours across a gap.
  bool accepts(const Index* positions, int count, double radius);

  // Lists the positions of the `count` nearest nodes in sight, nearest first, or fewer if there are
  // no more. For a stencil they are nodes that it accepts. Looks from `eye` afresh.
  void find_nearest(const Vec& centre, const Vec& eye, int count, bool for_stencil,
                    std::vector<Index>& found);

  // Lists at least `count` positions, in sight or not, or else all; the nearest first. Returns the
  // radius within which they are complete.
  double list_nearest(const Vec& centre, int count);
  const std::vector<std::pair<double, Index>>& listed() const { return listed_; }

 private:
  using Quad = float __attribute__((vector_size(16)));

  // For four facets: the axis of a cone from the eye that holds it, and the cosine of its opening.
  // That is -2 if the facet is around the eye.
  struct Cones {
    Quad x, y, z, cosine;
  };

  bool is_clear(const Vec& from, const Vec& to) const;
  bool crossings_are_chords() const;
  // These three take places in near_.
  bool note_crossing(Index place, const Vec& from, const Vec& to) const;
  bool is_gentle_turn(Index a, Index b) const;
  Index patch_of(Index place) const;
  bool joins_rim(Index position, double radius);

  const Scene& scene_;
  const double cosine_;
  Vec eye_;
  bool is_gentle_ = true;  // the walls are too gently curved to hide anything
  bool is_open_ = true;    // or they are convex
  std::vector<Cones> cones_;
  std::vector<Index> near_, rim_;
  mutable std::vector<Index> crossed_[2], patches_;
  std::vector<std::pair<double, Index>> listed_;
};

// Returns `count` rows for each of the `centres`, which are rows too: the nearest in sight, in
// order, and then -1.
Buffer<Index> nearest_in_sight(const Scene& scene, const Buffer<Index>& centres, int count);

}  // namespace scattergrid::detail

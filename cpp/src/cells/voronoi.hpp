// One Voronoi cell at a time, made by clipping a box with the bisectors of its site.
//
// The sites must be in general position, so that exactly `dim` planes meet at each vertex.
#pragma once

#include <array>
#include <stdexcept>
#include <utility>
#include <vector>

#include "cells/stretch.hpp"
#include "search/kd_tree.hpp"

namespace scattergrid::detail::cut {

struct DegenerateSites : std::runtime_error {
  DegenerateSites() : std::runtime_error("the sites of the cells are not in general position") {}
};

// The cell is where dot(normal, x) <= offset.
struct Plane {
  Vec normal;
  double offset;
  Index site;  // the position in the tree of the site beyond it, or -1 for a side of the box

  double height(const Vec& point) const { return dot(normal, point) - offset; }
};

inline Vec site_at(const KdTree& tree, Index position) {
  const Bounds at = tree.point(position);
  return {at.low[0], at.low[1], at.low[2]};
}

// The position of the site that is nearest to origin + offset, or -1 if none but `skipped` is
// within a squared distance of `reach2`.
Index nearest_site(const KdTree& tree, const Vec& origin, const Vec& offset, double reach2,
                   Index skipped = -1);

// All coordinates are offsets from the site.
class VoronoiCell {
 public:
  struct Face {
    Plane plane;
    int begin, end;  // in rings(): its vertices, anticlockwise from outside
  };

  // `nearest` has the positions of the `count` nearest sites, in any order. Unless it `is_whole`,
  // the cell is right only within reach() of its site, and ends a little beyond that.
  void build(const KdTree& tree, const Bounds& box, Index position, const Index* nearest, int count,
             bool is_whole);

  // From the coordinates of the tree, which are those of a point's offset from `origin` after the
  // stretch, back to the true ones.
  void undo(const Stretch& stretch, const Vec& origin);

  const Vec& site() const { return site_; }
  int vertex_count() const { return static_cast<int>(vertices_.size()); }
  const Vec& vertex(int number) const { return vertices_[number].point; }
  const std::vector<Face>& faces() const { return faces_; }
  const std::vector<int>& rings() const { return rings_; }
  double reach() const { return reach_; }  // about one spacing

 private:
  // In 3D the planes run anticlockwise around a vertex, and edge k lies between planes k and k + 1.
  // In 2D the vertices are in order, and planes[0] leads to the next.
  struct Vertex {
    Vec point;
    std::array<int, 3> planes, edges;
    bool is_final;
  };

  void start(const Bounds& box, double most);
  bool clip(const KdTree& tree, Index other);
  void clip_polygon();
  void clip_polyhedron();
  void list_faces();

  int dim_ = 0;
  Vec site_;
  double reach_ = 0;
  std::vector<Plane> planes_;
  std::vector<Vertex> vertices_, kept_;
  std::vector<Face> faces_;
  std::vector<int> rings_, numbers_, by_plane_;
  std::vector<double> heights_;
  std::vector<std::pair<double, Index>> order_;
};

}  // namespace scattergrid::detail::cut

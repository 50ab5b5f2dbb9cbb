// A kd-tree in one to three dimensions that stores its points in the order of its leaves.
//
// That order follows a space-filling curve, and depends on the coordinates alone, not on the order
// of the rows. A "position" is a place in it. Points that coincide are neighbours in it.
#pragma once

#include <vector>

#include "scattergrid/buffer.hpp"
#include "scattergrid/points.hpp"

namespace scattergrid::detail {

constexpr int kMaxTreeDim = 3;

struct Bounds {
  double low[kMaxTreeDim];  // unused axes are zero
  double high[kMaxTreeDim];

  double squared_gap(const Bounds& other) const {
    double sum = 0;
    for (int axis = 0; axis < kMaxTreeDim; ++axis) {
      const double above = low[axis] - other.high[axis], below = other.low[axis] - high[axis];
      const double apart = above > below ? above : below;
      const double gap = 0.5 * (apart + __builtin_fabs(apart));  // max(apart, 0) with no branch
      sum += gap * gap;
    }
    return sum;
  }
};

class KdTree {
 public:
  static constexpr int kLeafSize = 32;

  // Cells are stored parent first; the left child of a cell is the next one.
  struct Cell {
    Bounds bounds;
    Index begin, end;  // positions
    Index span;        // cells in this subtree; 1 for a leaf
  };

  explicit KdTree(Points points);

  int dim() const { return dim_; }
  Index size() const { return static_cast<Index>(rows_.size()); }
  const Buffer<Index>& rows() const { return rows_; }  // by position
  const double* coordinate(int axis) const { return coordinates_[axis].data(); }
  const Buffer<Cell>& cells() const { return cells_; }
  const std::vector<Index>& leaves() const { return leaves_; }  // their places in cells()

  // The point at a position, as a box of no extent.
  Bounds point(Index position) const {
    Bounds bounds{};
    for (int axis = 0; axis < dim_; ++axis) {
      bounds.low[axis] = bounds.high[axis] = coordinates_[axis][position];
    }
    return bounds;
  }

  double squared_distance(Index position, const double* to) const {
    double sum = 0;
    for (int axis = 0; axis < dim_; ++axis) {
      const double offset = coordinates_[axis][position] - to[axis];
      sum += offset * offset;
    }
    return sum;
  }

  // Calls visit(leaf), in order, for the leaves within a squared distance of `reach2` from `box`,
  // until it returns false.
  template <class Visit>
  void visit_leaves(const Bounds& box, double reach2, Visit&& visit) const {
    for (const Cell *cell = cells_.data(), *end = cell + cells_.size(); cell < end;) {
      if (cell->bounds.squared_gap(box) > reach2) {
        cell += cell->span;
        continue;
      }
      if (cell->span == 1 && !visit(*cell)) return;
      ++cell;
    }
  }

 private:
  template <int Dim>
  class Builder;

  int dim_;
  Buffer<Index> rows_;
  Buffer<double> coordinates_[kMaxTreeDim];
  Buffer<Cell> cells_;
  std::vector<Index> leaves_;
};

// Throws std::invalid_argument, naming the rows, if two points coincide.
void require_distinct(const KdTree& tree);

}  // namespace scattergrid::detail

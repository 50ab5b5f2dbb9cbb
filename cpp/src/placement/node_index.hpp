// A set of points that can be searched while it is being filled.
#pragma once

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <vector>

#include "placement/placement.hpp"
#include "point_tools.hpp"

namespace scattergrid::detail::placement {

// A grid with a kd-tree in each cell. The grid, whose size is bounded by the number of nodes, saves
// most of the descent; the trees take up any grading. A full leaf is halved at the middle of its
// cell, so the order of insertion cannot unbalance them.
template <int Dim>
class NodeIndex {
 public:
  // `spacing` is a sample of the spacing at the nodes to come. It affects only the speed.
  NodeIndex(const Region<Dim>& region, const std::vector<double>& spacing)
      : low_(region.low), high_(region.high), side_(region.extent()) {
    const double most = kRootsPerSample * (spacing.size() + 1.0);
    side_ = std::clamp(kRootSpacings * median(spacing), side_ / most, side_);
    while (count_roots() > std::min(most, kMostRoots)) side_ *= 1.25;
    cells_.assign(static_cast<std::size_t>(count_roots()), {0, kLeaf, kEmpty});
    leaves_.emplace_back();  // kEmpty
  }

  void insert(const Vector<Dim>& point, Index label) {
    Index cell = cell_of(point);
    if (cells_[cell].first == kEmpty) cells_[cell].first = new_leaf();
    for (; leaves_[cells_[cell].first].count == kCapacity; cell = cell_of(point)) split(point);
    leaves_[cells_[cell].first].append(point, label);
  }

  void erase(const Vector<Dim>& point) {
    Leaf& leaf = leaves_[cells_[cell_of(point)].first];
    for (int slot = 0; slot < leaf.count; ++slot) {
      if (leaf.point(slot) != point) continue;
      --leaf.count;
      leaf.set(slot, leaf.point(leaf.count), leaf.labels[leaf.count]);
      return;
    }
  }

  // Calls visit(label, point, squared distance) for each point closer to `center` than `radius`.
  template <class Visit>
  void for_each_within(const Vector<Dim>& center, double radius, Visit&& visit) const {
    Index first[3] = {}, last[3] = {};
    for (int axis = 0; axis < Dim; ++axis) {
      first[axis] = column(center[axis] - radius, axis);
      last[axis] = column(center[axis] + radius, axis);
    }
    for (Index z = first[2]; z <= last[2]; ++z) {
      for (Index y = first[1]; y <= last[1]; ++y) {
        const Index row = (z * columns_[1] + y) * columns_[0];
        for (Index x = first[0]; x <= last[0]; ++x) search(row + x, center, radius, visit);
      }
    }
  }

 private:
  static constexpr int kLeaf = -1;
  static constexpr Index kEmpty = 0;  // the leaf that all unused roots share
  static constexpr int kCapacity = Dim == 2 ? 20 : 32;
  static constexpr int kMaxDepth = 56 * Dim;  // more halvings than a double has bits
  static constexpr double kRootSpacings = Dim == 2 ? 3.8 : 2.9;  // nearly fills one leaf
  static constexpr double kRootsPerSample = Dim == 2 ? 4 : 16;
  static constexpr double kMostRoots = 1 << 24;

  struct Cell {
    double middle;
    int axis;     // or kLeaf
    Index first;  // of the two children in cells_, or the row of leaves_
  };

  struct Leaf {
    Vector<Dim> point(int slot) const {
      Vector<Dim> result;
      for (int axis = 0; axis < Dim; ++axis) result[axis] = coordinates[axis][slot];
      return result;
    }
    void set(int slot, const Vector<Dim>& point, Index label) {
      for (int axis = 0; axis < Dim; ++axis) coordinates[axis][slot] = point[axis];
      labels[slot] = label;
    }
    void append(const Vector<Dim>& point, Index label) { set(count++, point, label); }

    int count = 0;
    double coordinates[Dim][kCapacity];
    Index labels[kCapacity];
  };

  static double median(std::vector<double> values) {
    if (values.empty()) return HUGE_VAL;
    const auto middle = values.begin() + values.size() / 2;
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
  }

  // Fits the grid to side_.
  double count_roots() {
    per_side_ = 1 / side_;
    double count = 1;
    for (int axis = 0; axis < Dim; ++axis) {
      const double columns = std::floor((high_[axis] - low_[axis]) * per_side_) + 1;
      columns_[axis] = static_cast<Index>(std::min(columns, kMostRoots + 1));
      count *= columns;
    }
    return count;
  }

  // The outermost columns also take the points beyond the box.
  Index column(double coordinate, int axis) const {
    const double position = (coordinate - low_[axis]) * per_side_;
    return static_cast<Index>(std::min(std::max(position, 0.0), columns_[axis] - 1.0));
  }

  Index root_of(const Vector<Dim>& point) const {
    Index root = 0;
    for (int axis = Dim; axis-- > 0;) root = root * columns_[axis] + column(point[axis], axis);
    return root;
  }

  Index cell_of(const Vector<Dim>& point) const {
    Index at = root_of(point);
    while (cells_[at].axis != kLeaf) {
      at = cells_[at].first + (point[cells_[at].axis] >= cells_[at].middle);
    }
    return at;
  }

  template <class Visit>
  void search(Index root, const Vector<Dim>& center, double radius, Visit& visit) const {
    Index pending[kMaxDepth + 1];
    pending[0] = root;
    for (int waiting = 1; waiting > 0;) {
      const Cell* cell = &cells_[pending[--waiting]];
      while (cell->axis != kLeaf) {
        const double beyond = center[cell->axis] - cell->middle;
        const int side = beyond >= 0;
        pending[waiting] = cell->first + 1 - side;
        waiting += std::abs(beyond) < radius;
        cell = &cells_[cell->first + side];
      }
      scan(leaves_[cell->first], center, radius * radius, visit);
    }
  }

  // Two passes, because a branch on each distance would often be mispredicted.
  template <class Visit>
  static void scan(const Leaf& leaf, const Vector<Dim> center, double limit, Visit& visit) {
    int slots[kCapacity];
    double squares[kCapacity];
    int hits = 0;
    for (int slot = 0; slot < leaf.count; ++slot) {
      const double square = squared_distance(leaf.point(slot).data(), center.data(), Dim);
      squares[slot] = square;
      slots[hits] = slot;
      hits += square < limit;
    }
    for (int hit = 0; hit < hits; ++hit) {
      const int slot = slots[hit];
      visit(leaf.labels[slot], leaf.point(slot), squares[slot]);
    }
  }

  Index new_leaf() {
    leaves_.emplace_back();
    return static_cast<Index>(leaves_.size()) - 1;
  }

  // Halves the leaf that `point` falls in.
  void split(const Vector<Dim>& point) {
    Vector<Dim> low, high;
    for (int axis = 0; axis < Dim; ++axis) {
      low[axis] = low_[axis] + column(point[axis], axis) * side_;
      high[axis] = low[axis] + side_;
    }
    Index at = root_of(point);
    const Leaf full = leaves_[cells_[cell_of(point)].first];
    // Points beyond the box widen their cell.
    for (int slot = 0; slot < kCapacity; ++slot) {
      for (int axis = 0; axis < Dim; ++axis) {
        low[axis] = std::min(low[axis], full.coordinates[axis][slot]);
        high[axis] = std::max(high[axis], full.coordinates[axis][slot]);
      }
    }
    int depth = 0;
    for (; cells_[at].axis != kLeaf; ++depth) {
      const Cell& cell = cells_[at];
      const bool above = point[cell.axis] >= cell.middle;
      (above ? low : high)[cell.axis] = cell.middle;
      at = cell.first + above;
    }
    if (depth == kMaxDepth) {
      throw std::invalid_argument("shape has many nodes that coincide at " +
                                  describe(point.data(), Dim));
    }

    const int axis = depth % Dim;
    const double middle = (low[axis] + high[axis]) / 2;
    const Index halves[2] = {cells_[at].first, new_leaf()};
    leaves_[halves[0]].count = 0;
    for (int slot = 0; slot < kCapacity; ++slot) {
      const bool above = full.coordinates[axis][slot] >= middle;
      leaves_[halves[above]].append(full.point(slot), full.labels[slot]);
    }
    cells_[at] = {middle, axis, static_cast<Index>(cells_.size())};
    for (const Index leaf : halves) cells_.push_back({0, kLeaf, leaf});
  }

  const Vector<Dim> low_, high_;
  double side_, per_side_ = 0;  // of a root
  Index columns_[Dim] = {};
  std::vector<Cell> cells_;  // the roots first
  Buffer<Leaf> leaves_;
};

}  // namespace scattergrid::detail::placement

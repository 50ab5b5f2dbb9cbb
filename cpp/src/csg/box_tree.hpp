// Boxes along the axes, and a tree that finds those that overlap another.
#pragma once

#include <algorithm>
#include <array>
#include <initializer_list>
#include <vector>

#include "domain/vec.hpp"

namespace scattergrid::detail {

using IndexPair = std::array<Index, 2>;

struct AlignedBox {
  Vec low, high;

  static AlignedBox around(std::initializer_list<Vec> points, double margin);

  void include(const AlignedBox& other);

  bool meets(const AlignedBox& b) const {
    return low.x <= b.high.x && b.low.x <= high.x && low.y <= b.high.y && b.low.y <= high.y &&
           low.z <= b.high.z && b.low.z <= high.z;
  }
};

class BoxTree {
 public:
  static constexpr Index kNoOwner = -1;

  // `owners` is null, or has a number for each box, by which a search can pass over it.
  explicit BoxTree(std::vector<AlignedBox> boxes, const Index* owners = nullptr);

  const AlignedBox& operator[](Index box) const { return boxes_[box]; }

  // Calls visit(number) for each box that meets `box` and does not belong to `skipped`.
  template <class Visit>
  void overlapping(const AlignedBox& box, Index skipped, Visit&& visit) const {
    for (const Cell *cell = cells_.data(), *end = cell + cells_.size(); cell < end;) {
      if (!cell->box.meets(box) || (skipped != kNoOwner && cell->owner == skipped)) {
        cell += cell->span;
        continue;
      }
      for (Index i = cell->begin; cell->span == 1 && i < cell->end; ++i) {
        const Index found = order_[i];
        if (boxes_[found].meets(box) && (!owners_ || owners_[found] != skipped)) visit(found);
      }
      ++cell;
    }
  }

 private:
  struct Cell {
    AlignedBox box;
    Index begin, end;
    Index span;   // the number of cells in its subtree, which follow it
    Index owner;  // of all its boxes, or kNoOwner
  };

  void build(Index begin, Index end);

  std::vector<AlignedBox> boxes_;
  const Index* owners_;
  std::vector<Index> order_;
  std::vector<Cell> cells_;
};

// Returns the pairs of a query and a box of the tree that overlap and differ in their owners.
std::vector<IndexPair> overlapping_pairs(const std::vector<AlignedBox>& queries,
                                         const Index* owners, const BoxTree& tree);

}  // namespace scattergrid::detail

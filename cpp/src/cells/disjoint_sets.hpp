// Union-find for the parts of a cell's outline, each of which may know the region that it bounds.
#pragma once

#include <vector>

#include "scattergrid/points.hpp"

namespace scattergrid::detail::cut {

constexpr Index kOutside = -1;
constexpr Index kUnknownRegion = -2;

class DisjointSets {
 public:
  void clear() { items_.clear(); }
  int size() const { return static_cast<int>(items_.size()); }

  int add(Index region = kUnknownRegion) {
    items_.push_back({size(), region});
    return size() - 1;
  }

  int find(int item) {
    while (items_[item].parent != item) {
      item = items_[item].parent = items_[items_[item].parent].parent;
    }
    return item;
  }

  Index& region(int item) { return items_[find(item)].region; }

  // Sets of different regions stay apart, so a crack of the size of rounding joins nothing.
  void unite(int a, int b) {
    Item &first = items_[find(a)], &second = items_[find(b)];
    if (first.region == kUnknownRegion) first.region = second.region;
    if (second.region == kUnknownRegion || second.region == first.region) {
      second.parent = first.parent;
    }
  }

 private:
  struct Item {
    int parent;
    Index region;
  };
  std::vector<Item> items_;
};

}  // namespace scattergrid::detail::cut

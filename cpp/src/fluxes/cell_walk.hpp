// Visits cells in the order of their distance from one, measured along the graph of faces.
//
// So a stencil never reaches across a gap or into another region, and needs no test of visibility.
#pragma once

#include <algorithm>
#include <vector>

#include "cells/cut_cells.hpp"

namespace scattergrid::detail::cut {

class CellWalk {
 public:
  // Distances are the true ones, unless the walk `is_stretched` as the cells are.
  CellWalk(const CutCells& cells, bool is_stretched)
      : cells_(cells),
        has_steps_(is_stretched || cells.locator->stretch.is_identity()),
        places_(cells.size(), kUnseen) {}

  // Calls visit(cell, length), beginning with `start` itself, until that returns false.
  template <class Visit>
  void from(Index start, Visit&& visit) {
    for (const Index cell : reached_) places_[cell] = kUnseen;
    reached_.assign(1, start);
    Index cell = start;
    int size = 0;
    for (double length = 0; places_[cell] = kVisited, visit(cell, length);) {
      const Offset begin = cells_.first_faces[cell], end = cells_.first_faces[cell + 1];
      if (const auto most = static_cast<std::size_t>(size + end - begin + 4);
          most > front_.size()) {
        front_.resize(2 * most);
        lengths_.resize(2 * most);
      }
      for (Offset k = begin; k < end; ++k) {
        const Index next = cells_.neighbours[k];
        if (places_[next] == kUnseen) {
          reached_.push_back(next);
          front_[places_[next] = size++] = next;
          lengths_[size] = INFINITY;
        }
        const double step =
            has_steps_ ? cells_.steps[k] : norm(cells_.centres[next] - cells_.centres[cell]);
        double& known = lengths_[places_[next] + 1];
        known = std::min(known, length + step);
      }
      if (size == 0) return;
      const int nearest = take_nearest(size, length);
      cell = front_[nearest];
      front_[nearest] = front_[--size];
      lengths_[nearest + 1] = lengths_[size + 1];
      places_[front_[nearest]] = nearest;
    }
  }

 private:
  static constexpr int kUnseen = -2, kVisited = -1;

  // The least length comes first, from four chains of minima that do not wait for each other.
  int take_nearest(int size, double& length) {
    double* const lengths = lengths_.data() + 1;
    std::fill_n(lengths + size, 3, INFINITY);
    double least[4] = {INFINITY, INFINITY, INFINITY, INFINITY};
    for (int k = 0; k < size; k += 4) {
      for (int i = 0; i < 4; ++i) least[i] = std::min(least[i], lengths[k + i]);
    }
    length = std::min(std::min(least[0], least[1]), std::min(least[2], least[3]));
    return static_cast<int>(std::find(lengths, lengths + size - 1, length) - lengths);
  }

  const CutCells& cells_;
  const bool has_steps_;
  std::vector<int> places_;  // for each cell, in the front
  std::vector<Index> reached_, front_;
  std::vector<double> lengths_;  // to the front, after one place that takes those of visited cells
};

}  // namespace scattergrid::detail::cut

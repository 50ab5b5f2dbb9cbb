// Visits cells in the order of their distance from one, measured along the graph of faces.
//
// So a stencil never reaches across a gap or into another region, and needs no test of visibility.
#pragma once

#include <algorithm>
#include <functional>
#include <utility>
#include <vector>

#include "cells/cut_cells.hpp"

namespace scattergrid::detail::cut {

class CellWalk {
 public:
  // Distances are the true ones, unless the walk `is_stretched` as the cells are.
  CellWalk(const CutCells& cells, bool is_stretched)
      : cells_(cells),
        has_steps_(is_stretched || cells.locator->stretch.is_identity()),
        lengths_(cells.size(), INFINITY) {}

  // Calls visit(cell, length), beginning with `start` itself, until that returns false.
  template <class Visit>
  void from(Index start, Visit&& visit) {
    for (const Index cell : reached_) lengths_[cell] = INFINITY;
    reached_.assign(1, start);
    front_.assign(1, start);
    lengths_[start] = 0;
    while (!front_.empty()) {
      const auto is_nearer = [this](Index a, Index b) { return lengths_[a] < lengths_[b]; };
      const auto nearest = std::min_element(front_.begin(), front_.end(), is_nearer);
      const Index cell = std::exchange(*nearest, front_.back());
      front_.pop_back();
      const double length = lengths_[cell];
      if (!visit(cell, length)) return;
      for (Offset k = cells_.first_faces[cell]; k < cells_.first_faces[cell + 1]; ++k) {
        const Index next = cells_.neighbours[k];
        if (lengths_[next] == INFINITY) {
          reached_.push_back(next);
          front_.push_back(next);
        }
        const double step =
            has_steps_ ? cells_.steps[k] : norm(cells_.centres[next] - cells_.centres[cell]);
        lengths_[next] = std::min(lengths_[next], length + step);
      }
    }
  }

 private:
  const CutCells& cells_;
  const bool has_steps_;
  std::vector<double> lengths_;
  std::vector<Index> reached_, front_;
};

}  // namespace scattergrid::detail::cut

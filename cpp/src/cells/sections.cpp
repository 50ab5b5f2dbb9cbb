// Divides one face of a Voronoi cell into sections, along the traces that the boundary leaves on
// it.
//
// A sweep cuts the face into trapezoids. Unlike chaining the traces into loops, that needs no end
// of one to meet the next exactly, and holes in a section are no special case.
#include <algorithm>
#include <utility>

#include "cells/pieces.hpp"

namespace scattergrid::detail::cut {

double CellPieces::Line::at(double x) const {
  return y0 + (y1 - y0) * std::clamp((x - x0) / (x1 - x0), 0.0, 1.0);
}

Index CellPieces::region_beside(int trace, int side) const {
  return mesh_->region(fragments_->list[traces_[trace].fragment].facet, side);
}

// The tile's corners are the points since the last tile's.
int CellPieces::add_tile(Index region) {
  tiles_.push_back({-1, tiles_.empty() ? 0 : tiles_.back().end, static_cast<int>(points_.size())});
  return tile_sets_.add(region);
}

void CellPieces::divide_edge(int face, int first_trace, int last_trace) {
  const int* const ends = &cell_->rings()[cell_->faces()[face].begin];
  const Vec start = cell_->vertex(ends[0]);
  const Vec along = cross({0, 0, 1}, cell_->faces()[face].plane.normal);
  // The edge runs anticlockwise, and so leaves the region behind a facet that comes in across it.
  const auto side_before = [&](int trace) {
    return traces_[trace].from == fragments_->list[traces_[trace].fragment].begin ? 0 : 1;
  };
  const auto point_of = [&](int trace) { return fragments_->corners[traces_[trace].from].point; };
  order_.clear();
  for (int trace = first_trace; trace < last_trace; ++trace) {
    // Of the two sides of a slit, the one by which the domain is left comes first.
    const double nudge = region_beside(trace, 1) == kOutside ? tolerance_ : 0;
    order_.emplace_back(dot(point_of(trace) - start, along) + (side_before(trace) ? nudge : -nudge),
                        trace);
  }
  std::sort(order_.begin(), order_.end());
  for (std::size_t k = 0; k <= order_.size(); ++k) {
    const int before = k > 0 ? order_[k - 1].second : -1;
    const int after = k < order_.size() ? order_[k].second : -1;
    points_.push_back(before < 0 ? start : point_of(before));
    points_.push_back(after < 0 ? cell_->vertex(ends[1]) : point_of(after));
    const int tile = add_tile(before < 0 ? region_beside(after, side_before(after))
                                         : region_beside(before, 1 - side_before(before)));
    if (before < 0) contacts_.emplace_back(tile, ends[0]);
    if (after < 0) contacts_.emplace_back(tile, ends[1]);
    if (before >= 0) traces_[before].sections[1 - side_before(before)] = tile;
    if (after >= 0) traces_[after].sections[side_before(after)] = tile;
  }
}

void CellPieces::divide_polygon(int face, int first_trace, int last_trace) {
  const auto& [plane, begin, end] = cell_->faces()[face];
  // An irrational direction, so that no trace of an ordinary shape is parallel to the sweep line.
  const Vec slant =
      std::abs(plane.normal.x) < 0.6 ? Vec{0.9135, 0.2419, 0.3271} : Vec{0.2139, 0.7613, -0.6121};
  const Vec across = unit(cross(slant, plane.normal));
  const Vec frame[3] = {plane.normal * plane.offset, across, cross(plane.normal, across)};

  lines_.clear();
  stops_.clear();
  // What is to the left of a line from a to b is above it if it runs to the right.
  const auto add_line = [&](const Vec& a, const Vec& b, int trace, int from, int to) {
    const double xa = dot(a, frame[1]), ya = dot(a, frame[2]);
    const double xb = dot(b, frame[1]), yb = dot(b, frame[2]);
    lines_.push_back(xa < xb ? Line{xa, ya, xb, yb, trace, 1, from, to}
                             : Line{xb, yb, xa, ya, trace, 0, to, from});
    stops_.insert(stops_.end(), {xa, xb});
  };
  for (int k = begin; k < end; ++k) {
    const int from = cell_->rings()[k], to = cell_->rings()[k + 1 < end ? k + 1 : begin];
    add_line(cell_->vertex(from), cell_->vertex(to), -1, from, to);
  }
  for (int trace = first_trace; trace < last_trace; ++trace) {
    const auto& corners = fragments_->corners;
    add_line(corners[traces_[trace].from].point, corners[traces_[trace].to].point, trace, -1, -1);
  }
  std::sort(stops_.begin(), stops_.end());
  before_.clear();
  double left = stops_[0];
  for (const double right : stops_) {
    if (right - left > tolerance_) sweep_slab(std::exchange(left, right), right, frame);
  }
}

void CellPieces::sweep_slab(double left, double right, const Vec frame[3]) {
  // Every line that starts at this slab does so within the tolerance of its left side.
  const double middle = (left + tolerance_ + right) / 2;
  order_.clear();
  for (int k = 0; k < static_cast<int>(lines_.size()); ++k) {
    const Line& line = lines_[k];
    if (line.x0 > middle || line.x1 <= middle) continue;
    if (line.trace < 0) {
      order_.emplace_back(line.upper ? -INFINITY : INFINITY, k);
      continue;
    }
    // Of the two sides of a crack, the one with the domain below it comes first.
    const double nudge = region_beside(line.trace, 1) == kOutside ? tolerance_ : 0;
    order_.emplace_back(line.at(middle) + (line.upper ? -nudge : nudge), k);
  }
  std::sort(order_.begin(), order_.end());

  current_.clear();
  overlaps_.clear();
  for (std::size_t k = 0; k + 1 < order_.size(); ++k) {
    const Line &low = lines_[order_[k].second], &high = lines_[order_[k + 1].second];
    const Index above = low.trace < 0 ? kUnknownRegion : region_beside(low.trace, low.upper);
    const Index below = high.trace < 0 ? above : region_beside(high.trace, 1 - high.upper);
    if (above != kUnknownRegion && above != below) continue;  // a crack, or crossing facets
    Trapezoid own{{low.at(left), high.at(left)}, {low.at(right), high.at(right)}, 0};
    if (below != kOutside) {
      for (const auto& [x, y] : {std::pair{left, own.left[0]}, std::pair{right, own.right[0]},
                                 std::pair{right, own.right[1]}, std::pair{left, own.left[1]}}) {
        points_.push_back(frame[0] + frame[1] * x + frame[2] * y);
      }
    }
    own.tile = add_tile(below);
    for (const Line* line : {&low, &high}) {
      if (line->trace >= 0) {
        const int side = line == &low ? line->upper : 1 - line->upper;
        int& tile = traces_[line->trace].sections[side];
        if (tile >= 0) tile_sets_.unite(tile, own.tile);
        tile = own.tile;
        continue;
      }
      if (line->x0 >= left) contacts_.emplace_back(own.tile, line->left_vertex);
      if (line->x1 <= right + tolerance_) contacts_.emplace_back(own.tile, line->right_vertex);
    }
    for (const Trapezoid& last : before_) {
      const double overlap =
          std::min(last.right[1], own.left[1]) - std::max(last.right[0], own.left[0]);
      if (overlap > tolerance_) overlaps_.emplace_back(-overlap, last.tile, own.tile);
    }
    current_.push_back(own);
  }
  // Beside a steep line rounding can feign an overlap, so the largest settle the regions first.
  std::sort(overlaps_.begin(), overlaps_.end());
  for (const auto& [size, last, own] : overlaps_) tile_sets_.unite(last, own);
  before_.swap(current_);
}

// Until now the traces and the contacts have named tiles, counted from the face's first.
void CellPieces::join_tiles(int face, int first_tile, int first_trace, int last_trace) {
  numbers_.assign(tile_sets_.size(), -1);
  for (int tile = 0; tile < tile_sets_.size(); ++tile) {
    int& section = numbers_[tile_sets_.find(tile)];
    if (section < 0) {
      section = static_cast<int>(sections_.size());
      sections_.push_back({face, -1});
      sets_.add(tile_sets_.region(tile));
    }
    tiles_[first_tile + tile].section = section;
  }
  for (int trace = first_trace; trace < last_trace; ++trace) {
    for (int side = 0; side < 2; ++side) {
      int& section = traces_[trace].sections[side];
      if (section < 0) continue;
      section = tiles_[first_tile + section].section;
      sets_.unite(first_section_ + section, side_set(traces_[trace].fragment, side));
    }
  }
  for (const auto& [tile, set] : contacts_) {
    sets_.unite(first_section_ + tiles_[first_tile + tile].section, set);
  }
}

}  // namespace scattergrid::detail::cut

#include "cells/pieces.hpp"

#include <algorithm>

namespace scattergrid::detail::cut {
namespace {

// Points that should coincide differ by the rounding of the facets and the cell that they were cut
// from. This is that difference over their size, with room for planes that meet at a small angle.
constexpr double kRounding = 1e-13;

}  // namespace

void CellPieces::find(const BoundaryMesh& mesh, const VoronoiCell& cell,
                      const Fragments& fragments) {
  mesh_ = &mesh;
  cell_ = &cell;
  fragments_ = &fragments;
  sets_.clear();
  sections_.clear();
  tiles_.clear();
  points_.clear();
  double size = cell.reach();
  for (int k = 0; k < cell.vertex_count(); ++k) sets_.add();
  first_side_ = sets_.size();
  for (const Fragment& fragment : fragments.list) {
    for (int side = 0; side < 2; ++side) sets_.add(mesh.region(fragment.facet, side));
    size = std::max(size, mesh[fragment.facet].radius);
  }
  first_section_ = sets_.size();
  tolerance_ = kRounding * (size + 100 * cell.reach());

  list_traces();
  int last = 0;
  for (int face = 0; face < static_cast<int>(cell.faces().size()); ++face) {
    const int first = last, first_tile = static_cast<int>(tiles_.size());
    while (last < static_cast<int>(traces_.size()) &&
           fragments.corners[traces_[last].from].face == face) {
      ++last;
    }
    tile_sets_.clear();
    contacts_.clear();
    if (first == last) {
      for (int k = cell.faces()[face].begin; k < cell.faces()[face].end; ++k) {
        points_.push_back(cell.vertex(cell.rings()[k]));
        if (!fragments.list.empty()) contacts_.emplace_back(0, cell.rings()[k]);
      }
      add_tile(kUnknownRegion);
    } else if (mesh.dim() == 2) {
      divide_edge(face, first, last);
    } else {
      divide_polygon(face, first, last);
    }
    join_tiles(face, first_tile, first, last);
  }
  if (fragments.list.empty()) {
    for (int set = first_section_; set < sets_.size(); ++set) sets_.unite(0, set);
  }
  if (traces_.empty()) {
    sets_.region(0) =
        mesh.region_at(cell.site() + (fragments.list.empty() ? Vec{} : cell.vertex(0)));
  }
  join_at_mesh_vertices();
  join_cavities();
  number_pieces();
}

void CellPieces::list_traces() {
  const auto& corners = fragments_->corners;
  traces_.clear();
  for (int k = 0; k < static_cast<int>(fragments_->list.size()); ++k) {
    const auto [facet, begin, end] = fragments_->list[k];
    for (int from = begin; from < end; ++from) {
      if (corners[from].face < 0) continue;
      traces_.push_back({k, from, from + 1 < end ? from + 1 : begin, {-1, -1}});
    }
  }
  std::sort(traces_.begin(), traces_.end(), [&](const Trace& a, const Trace& b) {
    return std::pair{corners[a.from].face, a.from} < std::pair{corners[b.from].face, b.from};
  });
}

// Two facets that meet in the cell either share a vertex there, or have traces that meet.
void CellPieces::join_at_mesh_vertices() {
  const auto& list = fragments_->list;
  const auto& corners = fragments_->corners;
  ends_.clear();
  for (int k = 0; k < static_cast<int>(list.size()); ++k) {
    for (int corner = list[k].begin; corner < list[k].end; ++corner) {
      for (int side = 0; side < 2 && corners[corner].vertex >= 0; ++side) {
        const Index region = mesh_->region(list[k].facet, side);
        if (region == kOutside) continue;
        ends_.push_back({corners[corner].vertex, region, 2 * k + side, corner - list[k].begin});
      }
    }
  }
  std::sort(ends_.begin(), ends_.end());
  for (std::size_t first = 0, last = 0; first < ends_.size(); first = last) {
    while (last < ends_.size() && ends_[last][0] == ends_[first][0] &&
           ends_[last][1] == ends_[first][1]) {
      ++last;
    }
    if (mesh_->dim() == 3 || last - first <= 2) {
      for (std::size_t k = first; k < last; ++k) {
        sets_.unite(first_side_ + ends_[first][2], first_side_ + ends_[k][2]);
      }
      continue;
    }
    // On a slit, or where a region touches itself, a side that leaves the vertex with the region on
    // its left bounds a wedge with the next that arrives, anticlockwise.
    const auto leaves = [&](std::size_t k) { return ends_[k][2] % 2 == ends_[k][3]; };
    const auto direction = [&](std::size_t k) {
      const auto& at = (*mesh_)[list[ends_[k][2] / 2].facet].corners;
      return at[1 - ends_[k][3]] - at[ends_[k][3]];
    };
    for (std::size_t k = first; k < last; ++k) {
      std::pair<double, std::size_t> next{INFINITY, k};
      for (std::size_t other = first; leaves(k) && other < last; ++other) {
        if (leaves(other)) continue;
        const Vec a = direction(k), b = direction(other);
        const double angle = std::atan2(cross(a, b).z, dot(a, b));
        next = std::min(next, {angle > 1e-9 ? angle : angle + 8, other});
      }
      sets_.unite(first_side_ + ends_[k][2], first_side_ + ends_[next.second][2]);
    }
  }
}

// A closed surface within the cell touches no section. If it encloses a volume it is a piece of its
// own, and otherwise it is a cavity in the piece whose outline is nearest.
void CellPieces::join_cavities() {
  const auto& list = fragments_->list;
  const auto& corners = fragments_->corners;
  if (list.empty()) return;
  std::vector<double> volumes(sets_.size(), 0.0);
  for (int set = first_section_; set < sets_.size(); ++set) volumes[sets_.find(set)] = INFINITY;
  const int sides = 2 * static_cast<int>(list.size());
  const auto root = [&](int side) { return sets_.find(first_side_ + side); };
  std::vector<Vec> origins(sets_.size());
  for (int side = 0; side < sides; ++side)
    origins[root(side)] = corners[list[side / 2].begin].point;
  for (int side = 0; side < sides; ++side) {
    if (volumes[root(side)] == INFINITY) continue;
    const auto at = [&](int k) { return corners[k].point - origins[root(side)]; };
    const auto [facet, begin, end] = list[side / 2];
    double volume = mesh_->dim() == 2 ? cross(at(begin), at(begin + 1)).z : 0;
    for (int k = begin + 2; k < end; ++k) volume += dot(at(begin), cross(at(k - 1), at(k)));
    volumes[root(side)] += side % 2 ? -volume : volume;
  }
  const double least = tolerance_ * std::pow(cell_->reach(), mesh_->dim() - 1);
  for (int set = first_side_; set < first_section_; ++set) {
    if (sets_.find(set) != set || sets_.region(set) == kOutside || volumes[set] > least) continue;
    std::pair<double, int> nearest{INFINITY, set};
    const auto consider = [&](int other, const Vec& point) {
      if (volumes[sets_.find(other)] > least && sets_.region(other) == sets_.region(set)) {
        nearest = std::min(nearest, {square(point - origins[set]), other});
      }
    };
    for (int k = 0; k < cell_->vertex_count(); ++k) consider(k, cell_->vertex(k));
    for (int side = 0; side < sides; ++side) {
      const Facet& facet = (*mesh_)[list[side / 2].facet];
      const Vec foot = facet.nearest(mesh_->dim(), cell_->site() + origins[set]) - cell_->site();
      if ((dot(origins[set] - foot, facet.normal) > 0) == side % 2)
        consider(first_side_ + side, foot);
    }
    sets_.unite(nearest.second, set);
  }
}

void CellPieces::number_pieces() {
  regions_.clear();
  numbers_.assign(sets_.size(), -1);
  pieces_.assign(sets_.size(), -1);
  for (int set = first_side_; set < sets_.size(); ++set) {
    if (sets_.region(set) < 0) continue;
    int& number = numbers_[sets_.find(set)];
    if (number < 0) {
      number = static_cast<int>(regions_.size());
      regions_.push_back(sets_.region(set));
    }
    pieces_[set] = number;
    if (set >= first_section_) sections_[set - first_section_].piece = number;
  }
}

}  // namespace scattergrid::detail::cut

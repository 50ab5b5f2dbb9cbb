// The connected pieces into which the boundary cuts one Voronoi cell.
//
// No volume is ever divided. The outline of a piece consists of fragments of facets, and of
// sections: the connected parts of the cell's faces that lie in one region. Two of those bound the
// same piece if they touch.
#pragma once

#include <array>
#include <tuple>
#include <vector>

#include "cells/boundary_mesh.hpp"
#include "cells/disjoint_sets.hpp"

namespace scattergrid::detail::cut {

class CellPieces {
 public:
  struct Section {
    int face, piece;  // the piece is -1 outside the domain
  };

  // A convex polygon, or in 2D a segment, of which a section is made.
  struct Tile {
    int section, begin, end;  // among points()
  };

  // Where a fragment meets a face: from one of its corners to the next, or in 2D at one.
  struct Trace {
    int fragment, from, to;
    std::array<int, 2> sections;  // behind and ahead; -1 if it is too short to have any
  };

  void find(const BoundaryMesh& mesh, const VoronoiCell& cell, const Fragments& fragments);

  const std::vector<Index>& regions() const { return regions_; }  // by piece
  const std::vector<Section>& sections() const { return sections_; }
  const std::vector<Tile>& tiles() const { return tiles_; }
  const std::vector<Vec>& points() const { return points_; }
  const std::vector<Trace>& traces() const { return traces_; }
  int piece_beside(int fragment, int side) const { return pieces_[side_set(fragment, side)]; }

 private:
  // A trace or a side of the face, from left to right in the face's own coordinates.
  struct Line {
    double x0, y0, x1, y1;
    int trace;  // or -1 for a side of the face
    int upper;  // the trace's side that lies above; for a side of the face, 1 if the face does
    int left_vertex, right_vertex;

    double at(double x) const;
  };
  struct Trapezoid {
    double left[2], right[2];  // the heights of its corners
    int tile;
  };

  // The sets are the cell's vertices, the two sides of each fragment, and then the sections.
  int side_set(int fragment, int side) const { return first_side_ + 2 * fragment + side; }
  Index region_beside(int trace, int side) const;

  void list_traces();
  void divide_edge(int face, int first_trace, int last_trace);
  void divide_polygon(int face, int first_trace, int last_trace);
  void sweep_slab(double left, double right, const Vec frame[3]);
  int add_tile(Index region);
  void join_tiles(int face, int first_tile, int first_trace, int last_trace);
  void join_at_mesh_vertices();
  void join_cavities();
  void number_pieces();

  const BoundaryMesh* mesh_ = nullptr;
  const VoronoiCell* cell_ = nullptr;
  const Fragments* fragments_ = nullptr;
  double tolerance_ = 0;
  int first_side_ = 0, first_section_ = 0;
  DisjointSets sets_, tile_sets_;
  std::vector<Index> regions_;
  std::vector<Section> sections_;
  std::vector<Tile> tiles_;
  std::vector<Vec> points_;
  std::vector<Trace> traces_;
  std::vector<int> pieces_, numbers_;

  std::vector<Line> lines_;
  std::vector<double> stops_;
  std::vector<std::pair<double, int>> order_;
  std::vector<std::tuple<double, int, int>> overlaps_;
  std::vector<Trapezoid> before_, current_;
  std::vector<std::pair<int, int>> contacts_;  // a tile of this face, and a set that it touches
  std::vector<std::array<Index, 4>> ends_;
};

}  // namespace scattergrid::detail::cut

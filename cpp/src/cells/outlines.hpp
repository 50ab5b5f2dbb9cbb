// Integrates over the outlines of the pieces of Voronoi cells.
//
// By the divergence theorem the integral of a monomial m of degree k over a piece is that of
// m (x . n) / (k + dim) over its outline. Where a facet stands for a curved face, its fragment is
// moved on to that face, and the gap that this opens at each trace is closed by a ribbon, which
// belongs to the section beside it. So outlines close exactly, and pieces fill the true domain.
#pragma once

#include "cells/gauss.hpp"
#include "cells/pieces.hpp"
#include "cells/surfaces.hpp"

namespace scattergrid::detail::cut {

// A facet in the Voronoi cell of a site, by which a point is given to one of its several pieces.
struct Landmark {
  Index site, facet;
  Index pieces[2];  // behind and ahead, or -1
};

// The pieces of a run of sites. Each is numbered from the first of the run.
struct Pieces {
  struct Piece {
    Index site, region;
    double area;  // of its outline
    double gap;   // the size of the outline's vector area, which should be zero
  };
  // A section as the higher of its two sites sees it, which tells the lower the piece beyond.
  struct Mirror {
    Index site, other_site, piece;
    Vec centre;
  };

  // Keeps the memory.
  void clear() {
    const Pieces empty;
    *this = empty;
  }

  double coverage = 0;  // the area of the flat fragments
  std::vector<Piece> pieces;
  std::vector<double> moments;  // about the site
  std::vector<CellFace> faces;  // each seen from its lower site; cells[1] is the higher site
  std::vector<double> face_moments;
  std::vector<Patch> patches;
  std::vector<double> patch_moments;
  std::vector<int> rule_starts{0};
  std::vector<WallPoint> rules;
  // Only the sites with several pieces have these.
  std::vector<Mirror> mirrors;
  std::vector<Landmark> landmarks;
};

class OutlineIntegrator {
 public:
  // The patches of a group that `is_paired` are never divided by their normals.
  OutlineIntegrator(const BoundaryMesh& mesh, const MomentOrders& orders,
                    const std::vector<bool>& is_paired);

  // Adds nothing, and returns false, if any of the domain is further from the site than `reach`.
  bool add(Index site, const VoronoiCell& cell, const Stretch& stretch, double reach, Pieces& out);

 private:
  bool is_within(const Stretch& stretch, double reach) const;
  void add_sections();
  void add_ribbon(const CellPieces::Trace& trace, double sign);
  void add_patches();
  void integrate_fragment(int fragment);
  void finish_patch(Patch patch);
  void add_landmarks();

  void start_sums();
  void add_point(const Vec& point, const Vec& area);
  void add_to_piece(int piece, double sign);

  const BoundaryMesh& mesh_;
  const MomentOrders& orders_;
  const std::vector<bool>& is_paired_;
  const int dim_;
  const std::vector<GaussPoint> flat_rule_, curved_rule_, along_rule_, across_rule_;

  Index site_ = 0;
  int first_piece_ = 0;
  const VoronoiCell* cell_ = nullptr;
  Pieces* out_ = nullptr;
  Fragments fragments_;
  CellPieces pieces_;
  RuleCompressor compressor_;
  // Over the surface at hand: the moments of n dA and of (x . n) dA, and those of flat tiles.
  std::vector<double> surface_sums_, volume_sums_, flat_sums_, values_;
  std::vector<Vec> closures_;
  std::vector<Patch> candidates_;
  std::vector<int> order_, members_;
  std::vector<WallPoint> rule_;
};

}  // namespace scattergrid::detail::cut

// The control volumes of the conservative scheme: Voronoi cells, cut by the boundary.
//
// A cell is a connected piece of one Voronoi cell within one region, together with any slivers that
// have been merged into it. Only moments are kept, and no polygon.
#pragma once

#include <memory>

#include "cells/outlines.hpp"

namespace scattergrid::detail::cut {

// Finds the cell that a point is in.
class CellLocator {
 public:
  CellLocator(std::shared_ptr<const BoundaryMesh> mesh, Points sites, const Stretch& given);

  // To the coordinates of the tree, and back.
  Vec to_tree(const Vec& point) const { return stretch.apply(point - origin); }
  Vec site(Index position) const { return origin + stretch.undo(site_at(tree, position)); }

  const BoundaryMesh& mesh() const { return *mesh_; }

  // With a `region` that is not negative, only cells in it count. A point on the boundary goes to
  // the side that is opposite to `outward`. Returns -1 if the point's Voronoi cell has none.
  Index find(const Vec& point, Index region, const Vec& outward) const;

  const Stretch stretch;
  const Vec origin;
  const KdTree tree;
  Buffer<Index> first_pieces;  // for each site, and then their count
  Buffer<Index> cells;         // for each piece
  Buffer<Index> regions;       // likewise
  std::vector<Landmark> landmarks;

 private:
  KdTree tree_of(Points sites) const;

  std::shared_ptr<const BoundaryMesh> mesh_;
};

struct CutCells {
  // A cell that holds one of the `pins` has it for its centre, in place of the centroid.
  CutCells(std::shared_ptr<const BoundaryMesh> mesh, Points sites, const Stretch& stretch,
           int volume_degree, int surface_degree, const std::vector<bool>& is_paired, Points pins);

  int dim() const { return orders.volume.dim(); }
  Index size() const { return static_cast<Index>(centres.size()); }

  // The samples are the cells' centroids, and then the patches' points.
  Index sample_count() const { return size() + static_cast<Index>(patches.size()); }
  const Vec& sample(Index k) const { return k < size() ? centres[k] : patches[k - size()].point; }

  const double* moments_of(Index cell) const {
    return &moments[Offset{cell} * orders.volume.size()];
  }
  const double* moments_of_face(Index face, std::vector<double>& scratch) const {
    return orders.unpack(&face_moments[faces[face].first], faces[face].is_flat, scratch);
  }
  Vec area_of_face(Index face) const {
    return orders.vector_area(&face_moments[faces[face].first], faces[face].is_flat);
  }
  const double* moments_of_patch(Index patch) const {
    return &patch_moments[Offset{patch} * orders.per_surface()];
  }

  // How deep a cell lies behind a surface through a point, with a unit normal.
  double depth(Index cell, const Vec& point, const Vec& normal) const;

  MomentOrders orders;
  std::shared_ptr<CellLocator> locator;
  Buffer<Vec> centres;
  Buffer<Index> regions;
  Buffer<double> moments;  // about the centres
  Buffer<double> areas;    // of the outlines
  Buffer<CellFace> faces;
  Buffer<double> face_moments;  // packed
  Buffer<Offset> first_faces;   // for each cell, in faces_by_cell
  Buffer<Index> faces_by_cell;
  Buffer<Index> neighbours;  // across those faces
  Buffer<double> steps;      // the distances to their centres, after the stretch
  Buffer<double> spacings;   // for each cell, the mean step of it and its neighbours
  Buffer<Patch> patches;     // cell by cell; an interface has one for each side
  Buffer<double> patch_moments;
  Buffer<Index> first_patches;       // for each cell
  Buffer<Offset> first_wall_points;  // for each patch
  Buffer<WallPoint> wall_points;

  // The largest part of its area by which an outline fails to close, and where.
  double gap = 0;
  Vec gap_place;
};

}  // namespace scattergrid::detail::cut

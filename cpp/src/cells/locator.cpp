#include <algorithm>

#include "cells/cut_cells.hpp"

namespace scattergrid::detail::cut {

CellLocator::CellLocator(std::shared_ptr<const BoundaryMesh> mesh, Points sites,
                         const Stretch& given)
    : stretch(given),
      origin(given.is_identity() ? Vec{} : vec_at(sites, 0)),
      tree(tree_of(sites)),
      mesh_(std::move(mesh)) {}

KdTree CellLocator::tree_of(Points sites) const {
  Buffer<double> mapped(sites.count * sites.dim);
  for (Offset k = 0; k < sites.count; ++k)
    store(to_tree(vec_at(sites, k)), sites.dim, &mapped[k * sites.dim]);
  return KdTree({mapped.data(), sites.count, sites.dim});
}

// A Voronoi cell is convex, so nothing lies between a point and the nearest fragment in the cell,
// and the point is in the piece on its side of that fragment.
Index CellLocator::find(const Vec& point, Index region, const Vec& outward) const {
  const Index site = nearest_site(tree, to_tree(point), {}, INFINITY);
  if (site < 0) return -1;
  const auto is_allowed = [&](Index piece) {
    return piece >= 0 && (region < 0 || regions[piece] == region);
  };
  Index found = -1, allowed = 0;
  for (Index piece = first_pieces[site]; piece < first_pieces[site + 1]; ++piece) {
    if (!is_allowed(piece)) continue;
    found = piece;
    ++allowed;
  }
  if (allowed < 2) return found < 0 ? -1 : cells[found];

  const auto is_before = [](const Landmark& own, Index value) { return own.site < value; };
  auto mark = std::lower_bound(landmarks.begin(), landmarks.end(), site, is_before);
  double nearest = INFINITY;
  for (; mark != landmarks.end() && mark->site == site; ++mark) {
    const Facet& facet = (*mesh_)[mark->facet];
    if (square(facet.normal) == 0) continue;
    // Distances that differ by less than this are a tie, as at an edge or on a slit.
    const double blur = 1e-10 * facet.radius + 1e-14 * norm(point);
    const Vec inside = point - outward * (16 * blur);
    const auto [s, t] =
        mesh_->parameters(mark->facet, facet.nearest(mesh_->dim(), inside) - facet.corners[0]);
    const Vec unshifted = inside - mesh_->shift(mark->facet, s, t).value;
    const double distance = norm(facet.nearest(mesh_->dim(), unshifted) - unshifted);
    for (int side = 0; side < 2; ++side) {
      if (!is_allowed(mark->pieces[side])) continue;
      // In a tie the side wins that faces the point most squarely.
      const double height = facet.height(unshifted) * (side ? 1 : -1);
      const double score = distance - blur * (distance > 0 ? height / distance : 0);
      if (score < nearest) {
        nearest = score;
        found = mark->pieces[side];
      }
    }
  }
  return cells[found];
}

}  // namespace scattergrid::detail::cut

#include "csg/arrangement.hpp"

#include <map>
#include <utility>

#include "csg/contact.hpp"
#include "csg/delaunay.hpp"
#include "csg/noding.hpp"
#include "parallel.hpp"

namespace scattergrid::detail {
namespace {

using Triple = std::array<Index, 3>;
using Chain = std::vector<Index>;

constexpr Offset kTrianglesInTask = 32;

// The segments along which the triangles of different bodies meet.
struct Cuts {
  std::vector<IndexPair> segments;
  std::vector<std::vector<Index>> of_triangle;
};

// Appends the ends of the cuts to `points`.
Cuts find_cuts(std::vector<Vec>& points, const std::vector<Triple>& triangles, const Index* bodies,
               double tolerance) {
  const auto corners_of = [&](Offset t) {
    return Corners{points[triangles[t][0]], points[triangles[t][1]], points[triangles[t][2]]};
  };
  const auto count = static_cast<Index>(triangles.size());
  std::vector<AlignedBox> boxes;
  for (const auto& [a, b, c] : triangles) {
    boxes.push_back(AlignedBox::around({points[a], points[b], points[c]}, tolerance));
  }
  const BoxTree tree(std::move(boxes), bodies);
  std::vector<std::vector<std::pair<Index, std::array<Vec, 2>>>> found(count);
  const auto meet_earlier = [&](Offset t) {
    tree.overlapping(tree[static_cast<Index>(t)], bodies[t], [&](Index other) {
      if (other > t) return;
      for (const auto& ends : contact_of(corners_of(other), corners_of(t), tolerance)) {
        found[t].emplace_back(other, ends);
      }
    });
  };
  parallel_for(count, meet_earlier, kTrianglesInTask);

  Cuts cuts{{}, std::vector<std::vector<Index>>(count)};
  for (Index t = 0; t < count; ++t) {
    for (const auto& [other, ends] : found[t]) {
      const auto cut = static_cast<Index>(cuts.segments.size());
      const auto row = static_cast<Index>(points.size());
      points.insert(points.end(), ends.begin(), ends.end());
      cuts.segments.push_back({row, row + 1});
      cuts.of_triangle[t].push_back(cut), cuts.of_triangle[other].push_back(cut);
    }
  }
  return cuts;
}

// Triangulates the inside of the closed chain `outline`, with `cuts` among the edges.
std::vector<Triple> divide_triangle(const std::vector<Vec>& points, const Triple& triangle,
                                    const Chain& outline, const std::vector<const Chain*>& cuts) {
  Chain rows = outline;
  for (const Chain* cut : cuts) rows.insert(rows.end(), cut->begin(), cut->end());
  std::sort(rows.begin(), rows.end());
  rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
  if (rows.size() < 3) return {};
  if (rows.size() == 3 && outline.size() == 3) return {{outline[0], outline[1], outline[2]}};

  const Vec &origin = points[triangle[0]], side = points[triangle[1]] - origin;
  const Vec along = unit(side);
  const Vec across = unit(cross(unit(cross(side, points[triangle[2]] - origin)), along));
  std::vector<Vec> in_plane;
  for (const Index row : rows) {
    in_plane.push_back({dot(points[row] - origin, along), dot(points[row] - origin, across), 0});
  }
  ConstrainedDelaunay mesh(in_plane);
  const auto constrain = [&](Index a, Index b, int winding) {
    const auto place = [&](Index row) {
      return static_cast<Index>(std::lower_bound(rows.begin(), rows.end(), row) - rows.begin());
    };
    mesh.constrain(place(a), place(b), winding);
  };
  for (std::size_t k = 0; k < outline.size(); ++k) {
    constrain(outline[k], outline[(k + 1) % outline.size()], 1);
  }
  for (const Chain* cut : cuts) {
    for (std::size_t k = 1; k < cut->size(); ++k) constrain((*cut)[k - 1], (*cut)[k], 0);
  }
  std::vector<Triple> pieces = mesh.enclosed();
  for (Triple& piece : pieces) piece = {rows[piece[0]], rows[piece[1]], rows[piece[2]]};
  return pieces;
}

void arrange_triangles(std::vector<Vec>& points, const std::vector<Triple>& triangles,
                       const Index* bodies, double tolerance, Arrangement& result) {
  const auto count = static_cast<Index>(triangles.size());
  const auto edge_of = [&](Offset t, int k) {
    const Index a = triangles[t][k], b = triangles[t][(k + 1) % 3];
    return IndexPair{std::min(a, b), std::max(a, b)};
  };
  Cuts cuts = find_cuts(points, triangles, bodies, tolerance);
  const auto cut_count = static_cast<Index>(cuts.segments.size());

  // An edge is divided once for all its triangles, which keeps the mesh conforming.
  std::map<IndexPair, std::size_t> edges;
  for (Index t = 0; t < count; ++t) {
    for (int k = 0; k < 3 && !cuts.of_triangle[t].empty(); ++k) {
      if (edges.emplace(edge_of(t, k), cuts.segments.size()).second) {
        cuts.segments.push_back(edge_of(t, k));
      }
    }
  }
  const Noding noding = node_segments(points, cuts.segments, cut_count, tolerance);

  std::vector<std::vector<Triple>> pieces(count);
  const auto divide = [&](Offset t) {
    Chain outline;
    for (int k = 0; k < 3; ++k) {
      const auto edge = edges.find(edge_of(t, k));
      if (edge == edges.end()) {
        outline.push_back(noding.welded[triangles[t][k]]);
      } else if (const Chain& chain = noding.chains[edge->second];
                 edge->first[0] == triangles[t][k]) {
        outline.insert(outline.end(), chain.begin(), chain.end() - 1);
      } else {
        outline.insert(outline.end(), chain.rbegin(), chain.rend() - 1);
      }
    }
    std::vector<const Chain*> own;
    for (const Index cut : cuts.of_triangle[t]) own.push_back(&noding.chains[cut]);
    pieces[t] = divide_triangle(points, triangles[t], outline, own);
  };
  parallel_for(count, divide, kTrianglesInTask);
  for (Index t = 0; t < count; ++t) {
    for (const Triple& piece : pieces[t]) {
      result.facets.insert(result.facets.end(), piece.begin(), piece.end());
      result.sources.push_back(t);
    }
  }
}

void arrange_segments(std::vector<Vec>& points, const std::vector<IndexPair>& segments,
                      double tolerance, Arrangement& result) {
  const auto count = static_cast<Index>(segments.size());
  const Noding noding = node_segments(points, segments, count, tolerance);
  for (Index segment = 0; segment < count; ++segment) {
    const Chain& chain = noding.chains[segment];
    for (std::size_t k = 1; k < chain.size(); ++k) {
      result.facets.insert(result.facets.end(), {chain[k - 1], chain[k]});
      result.sources.push_back(segment);
    }
  }
}

template <class Facet>
std::vector<Facet> as_facets(const Index* rows, Index count) {
  std::vector<Facet> facets(count);
  for (Facet& facet : facets) {
    for (Index& row : facet) row = *rows++;
  }
  return facets;
}

}  // namespace

Arrangement arrange(Points vertices, const Index* facets, const Index* bodies, Index count,
                    double tolerance) {
  std::vector<Vec> points;
  for (Offset row = 0; row < vertices.count; ++row) points.push_back(vec_at(vertices, row));
  Arrangement result;
  if (vertices.dim == 2) {
    arrange_segments(points, as_facets<IndexPair>(facets, count), tolerance, result);
  } else {
    arrange_triangles(points, as_facets<Triple>(facets, count), bodies, tolerance, result);
  }
  result.vertices.resize(points.size() * vertices.dim);
  for (std::size_t row = 0; row < points.size(); ++row) {
    store(points[row], vertices.dim, &result.vertices[row * vertices.dim]);
  }
  return result;
}

}  // namespace scattergrid::detail

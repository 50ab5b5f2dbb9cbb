#include "cells/cut_cells.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "parallel.hpp"
#include "scratch.hpp"
#include "search/nearest.hpp"

namespace scattergrid::detail::cut {
namespace {

// A piece that is less deep than this, over the depth of the piece across its largest face, is a
// sliver. The half of a Voronoi cell that a node on the boundary has is not one.
constexpr double kSliver = 0.3;

// The distance of the centroid from the plane. A piece that wraps around the surface may have its
// centroid anywhere, so the depth is at least half the thickness of a slab with the same spread.
double depth_of(const Monomials& monomials, const double* moments, const Vec& to_point,
                const Vec& normal) {
  if (!(moments[0] > 0)) return 0;
  const double mean = dot(vec_at({moments + 1, 1, monomials.dim()}, 0), normal) / moments[0];
  const auto [x, y, z] = normal;
  const double* const second = moments + 1 + monomials.dim();  // xx, xy, yy, and then xz, yz, zz
  double spread = x * x * second[0] + 2 * x * y * second[1] + y * y * second[2];
  if (monomials.dim() == 3) spread += z * (2 * x * second[3] + 2 * y * second[4] + z * second[5]);
  const double variance = std::max(spread / moments[0] - mean * mean, 0.0);
  return std::max(std::abs(dot(to_point, normal) - mean), std::sqrt(3 * variance));
}

// Cuts the Voronoi cells in runs, and joins the runs into cells.
class CellBuilder {
 public:
  CellBuilder(CutCells& cells, const std::vector<bool>& is_paired, Points pins)
      : out_(cells), locator_(*cells.locator), orders_(cells.orders), is_paired_(is_paired) {
    // A Voronoi cell on the boundary may reach far out of the domain, and is costly to finish. That
    // is needed only if it comes back in, and then some of the boundary is found to be left over.
    if (locator_.tree.size() < 2 || !cut(false)) cut(true);
    number_pieces();
    match_faces();
    merge_slivers();
    collect_moments();
    move_centres(pins);
    collect_faces();
    collect_patches();
  }

 private:
  struct Run : Pieces {
    Index first_piece = 0;
  };
  struct Source {
    const Run* run;
    Index number;  // in the run
  };

  const Pieces::Piece& piece(Index k) const { return sources_[k].run->pieces[sources_[k].number]; }
  const double* moments(Index k) const {
    return &sources_[k].run->moments[Offset{sources_[k].number} * orders_.volume.size()];
  }
  Vec site_of(Index k) const { return locator_.site(piece(k).site); }

  // A box around the sites and the boundary, in the coordinates of the tree.
  Bounds outer_box() const {
    Bounds box = locator_.tree.cells()[0].bounds;
    const auto& [low, high] = locator_.mesh().bounds();
    const double margin = 1e-3 * norm(Vec{high[0] - low[0], high[1] - low[1], high[2] - low[2]});
    for (int k = 0; k < 8; ++k) {
      const Vec corner = locator_.to_tree(
          {(k & 1 ? high : low)[0], (k & 2 ? high : low)[1], (k & 4 ? high : low)[2]});
      for (int axis = 0; axis < out_.dim(); ++axis) {
        box.low[axis] = std::min(box.low[axis], corner[axis]);
        box.high[axis] = std::max(box.high[axis], corner[axis]);
      }
    }
    for (int axis = 0; axis < out_.dim(); ++axis) {
      box.low[axis] -= margin;
      box.high[axis] += margin;
    }
    return box;
  }

  // Returns whether the cells have covered the boundary.
  bool cut(bool is_whole) {
    const KdTree& tree = locator_.tree;
    const Bounds box = outer_box();
    // Enough neighbours to finish most cells without a further search.
    const int count = std::min<Index>(out_.dim() == 2 ? 14 : 40, tree.size());
    struct Workspace {
      Workspace(const CellBuilder& builder, int k)
          : search(builder.locator_.tree, k),
            nearest(KdTree::kLeafSize * k),
            integrator(builder.locator_.mesh(), builder.orders_, builder.is_paired_) {}
      NearestSearch search;
      Buffer<Index> nearest;
      VoronoiCell cell;
      OutlineIntegrator integrator;
      Pieces found;
    };
    const Offset leaves = static_cast<Offset>(tree.leaves().size());
    const Offset grain = std::clamp<Offset>(leaves / 64, 1, 16);
    runs_.resize((leaves + grain - 1) / grain);
    PerWorker<Workspace> workspaces;
    parallel_ranges(leaves, grain, [&](Offset begin, Offset end, int worker) {
      Workspace& own = workspaces.get(worker, *this, count);
      own.found.clear();
      for (Offset k = begin; k < end; ++k) {
        const KdTree::Cell& leaf = tree.cells()[tree.leaves()[k]];
        own.search.find(tree, leaf, own.nearest.data());
        for (Index site = leaf.begin; site < leaf.end; ++site) {
          const Index* const nearest = &own.nearest[(site - leaf.begin) * count];
          for (const bool is_finished : {is_whole, true}) {
            own.cell.build(tree, box, site, nearest, count, is_finished);
            own.cell.undo(locator_.stretch, locator_.origin);
            const double reach = is_finished ? INFINITY : own.cell.reach();
            if (own.integrator.add(site, own.cell, locator_.stretch, reach, own.found)) break;
          }
        }
      }
      static_cast<Pieces&>(runs_[begin / grain]) = own.found;  // a copy has no spare capacity
    });
    double covered = 0;
    for (const Run& run : runs_) covered += run.coverage;
    return covered > (1 - 1e-11) * locator_.mesh().area();
  }

  void number_pieces() {
    locator_.first_pieces.assign(locator_.tree.size() + 1, 0);
    for (Run& run : runs_) {
      run.first_piece = static_cast<Index>(sources_.size());
      for (std::size_t k = 0; k < run.pieces.size(); ++k) {
        sources_.push_back({&run, static_cast<Index>(k)});
        ++locator_.first_pieces[run.pieces[k].site + 1];
        locator_.regions.push_back(run.pieces[k].region);
      }
      for (Pieces::Mirror& mirror : run.mirrors) mirror.piece += run.first_piece;
      for (Landmark mark : run.landmarks) {
        for (Index& own : mark.pieces) own += own < 0 ? 0 : run.first_piece;
        locator_.landmarks.push_back(mark);
      }
      std::vector<Landmark>().swap(run.landmarks);
    }
    auto& firsts = locator_.first_pieces;
    std::partial_sum(firsts.begin(), firsts.end(), firsts.begin());
  }

  // Both sites of a section have found it, with the same centre but for rounding.
  Index piece_beyond(Index own, const CellFace& face) const {
    const Index site = face.cells[1], first = locator_.first_pieces[site];
    const Index count = locator_.first_pieces[site + 1] - first;
    if (count < 2) return count == 1 && piece(first).region == piece(own).region ? first : -1;
    const auto& mirrors = sources_[first].run->mirrors;
    const auto is_before = [](const Pieces::Mirror& mirror, Index at) { return mirror.site < at; };
    std::pair<double, Index> nearest{INFINITY, -1};
    for (auto mirror = std::lower_bound(mirrors.begin(), mirrors.end(), site, is_before);
         mirror != mirrors.end() && mirror->site == site; ++mirror) {
      if (mirror->other_site == piece(own).site &&
          piece(mirror->piece).region == piece(own).region) {
        nearest = std::min(nearest, {square(mirror->centre - face.centre), mirror->piece});
      }
    }
    return nearest.second;
  }

  void match_faces() {
    const auto match = [this](Offset k) {
      for (CellFace& face : runs_[k].faces) {
        face.cells[0] += runs_[k].first_piece;
        face.cells[1] = piece_beyond(face.cells[0], face);
      }
    };
    parallel_for(static_cast<Offset>(runs_.size()), match, 4);
  }

  void merge_slivers() {
    const auto count = static_cast<Index>(sources_.size());
    struct Largest {
      const CellFace* face = nullptr;
      Vec area;
    };
    std::vector<Largest> largest(count);
    for (const Run& run : runs_) {
      for (std::size_t k = 0; k < run.faces.size(); ++k) {
        if (run.faces[k].cells[1] < 0) continue;
        const Vec area =
            orders_.vector_area(&run.face_moments[run.faces[k].first], run.faces[k].is_flat);
        for (const Index own : run.faces[k].cells) {
          if (square(area) > square(largest[own].area)) largest[own] = {&run.faces[k], area};
        }
      }
    }
    // Each merge is into a larger piece, so following them leads to a cell.
    hosts_.resize(count);
    parallel_for(count, [&](Offset k) {
      const auto own = hosts_[k] = static_cast<Index>(k);
      const auto [face, area] = largest[k];
      if (!face) return;
      const Index other = face->cells[face->cells[0] == own];
      const auto depth = [&, &at = face->centre, normal = unit(area)](Index of) {
        return depth_of(orders_.volume, moments(of), at - site_of(of), normal);
      };
      if (moments(own)[0] < moments(other)[0] &&
          (moments(own)[0] < 1e-3 * moments(other)[0] || depth(own) <= kSliver * depth(other))) {
        hosts_[k] = other;
      }
    });
    locator_.cells.assign(count, -1);
    volumes_.assign(count, 0.0);
    for (Index k = 0; k < count; ++k) {
      while (hosts_[hosts_[k]] != hosts_[k]) hosts_[k] = hosts_[hosts_[k]];
      volumes_[hosts_[k]] += moments(k)[0];
    }
    Index cells = 0;
    for (Index k = 0; k < count; ++k) {
      if (hosts_[k] == k && volumes_[k] > 0) locator_.cells[k] = cells++;
    }
    for (Index k = 0; k < count; ++k) locator_.cells[k] = locator_.cells[hosts_[k]];
    out_.centres.resize(cells);
  }

  void collect_moments() {
    const int size = orders_.volume.size();
    out_.regions.resize(out_.size());
    out_.moments.assign(Offset{out_.size()} * size, 0.0);
    out_.areas.assign(out_.size(), 0.0);
    std::vector<double> shifted(size), gaps(out_.size(), 0.0);
    for (Index k = 0; k < static_cast<Index>(sources_.size()); ++k) {
      const Index cell = locator_.cells[k];
      if (cell < 0) continue;
      std::copy_n(moments(k), size, shifted.begin());
      out_.centres[cell] = site_of(hosts_[k]);
      if (hosts_[k] != k)
        orders_.volume.shift_moments(shifted.data(), out_.centres[cell] - site_of(k));
      for (int term = 0; term < size; ++term)
        out_.moments[Offset{cell} * size + term] += shifted[term];
      out_.regions[cell] = piece(k).region;
      out_.areas[cell] += piece(k).area;
      gaps[cell] += piece(k).gap;
    }
    parallel_for(out_.size(), [&](Offset cell) {
      double* const own = &out_.moments[cell * size];
      const Vec site = out_.centres[cell];
      out_.centres[cell] = site + vec_at({own + 1, 1, out_.dim()}, 0) * (1 / own[0]);
      orders_.volume.shift_moments(own, out_.centres[cell] - site);
    });
    for (Index cell = 0; cell < out_.size(); ++cell) {
      if (gaps[cell] <= out_.gap * out_.areas[cell]) continue;
      out_.gap = gaps[cell] / out_.areas[cell];
      out_.gap_place = out_.centres[cell];
    }
  }

  void move_centres(Points pins) {
    for (Offset k = 0; k < pins.count; ++k) {
      const Vec pin = vec_at(pins, k);
      const Index cell = locator_.find(pin, -1, {});
      if (cell < 0) continue;
      orders_.volume.shift_moments(&out_.moments[Offset{cell} * orders_.volume.size()],
                                   pin - std::exchange(out_.centres[cell], pin));
    }
  }

  Index cell_of(Index k) const { return k < 0 ? -1 : locator_.cells[k]; }

  void collect_faces() {
    std::size_t most = 0, numbers = 0;
    for (const Run& run : runs_) {
      most += run.faces.size();
      numbers += run.face_moments.size();
    }
    out_.faces.reserve(most);
    out_.face_moments.reserve(numbers);
    out_.first_faces.assign(out_.size() + 1, 0);
    for (Run& run : runs_) {
      for (std::size_t k = 0; k < run.faces.size(); ++k) {
        const Index a = cell_of(run.faces[k].cells[0]), b = cell_of(run.faces[k].cells[1]);
        const double* const own = &run.face_moments[run.faces[k].first];
        const bool is_flat = run.faces[k].is_flat;
        if (a < 0 || b < 0 || a == b || square(orders_.vector_area(own, is_flat)) == 0) continue;
        out_.faces.push_back({{a, b}, run.faces[k].centre, out_.face_moments.size(), is_flat});
        out_.face_moments.insert(out_.face_moments.end(), own, own + orders_.packed_size(is_flat));
        ++out_.first_faces[a + 1];
        ++out_.first_faces[b + 1];
      }
      std::vector<CellFace>().swap(run.faces);
      std::vector<double>().swap(run.face_moments);
    }
    std::partial_sum(out_.first_faces.begin(), out_.first_faces.end(), out_.first_faces.begin());
    out_.faces_by_cell.resize(out_.first_faces.back());
    out_.neighbours.resize(out_.first_faces.back());
    out_.steps.resize(out_.first_faces.back());
    Buffer<Offset> next = out_.first_faces;
    for (Index face = 0; face < static_cast<Index>(out_.faces.size()); ++face) {
      const auto [a, b] = out_.faces[face].cells;
      const double step = locator_.stretch.length(out_.centres[a] - out_.centres[b]);
      for (const auto& [cell, other] : {std::pair{a, b}, std::pair{b, a}}) {
        out_.faces_by_cell[next[cell]] = face;
        out_.neighbours[next[cell]] = other;
        out_.steps[next[cell]++] = step;
      }
    }
  }

  void collect_patches();

  CutCells& out_;
  CellLocator& locator_;
  const MomentOrders& orders_;
  const std::vector<bool>& is_paired_;
  std::vector<Run> runs_;
  std::vector<Source> sources_;  // for each piece
  std::vector<Index> hosts_;     // the piece that each is merged into
  std::vector<double> volumes_;  // of the pieces, with those merged into them
};

// Patches that belong together after the merging of slivers become one.
void CellBuilder::collect_patches() {
  struct Entry {
    Patch patch;
    Source source;
    Index leader;
  };
  std::vector<Entry> entries;
  for (const Run& run : runs_) {
    for (std::size_t k = 0; k < run.patches.size(); ++k) {
      Patch own = run.patches[k];
      own.cell = cell_of(run.first_piece + own.cell);
      if (own.other >= 0 && (own.other = cell_of(run.first_piece + own.other)) < 0) continue;
      if (own.cell >= 0) entries.push_back({own, {&run, static_cast<Index>(k)}, 0});
    }
  }
  std::stable_sort(entries.begin(), entries.end(), [](const Entry& a, const Entry& b) {
    return std::pair{a.patch.cell, -a.patch.area} < std::pair{b.patch.cell, -b.patch.area};
  });
  const auto count = static_cast<Index>(entries.size());
  out_.first_patches.assign(out_.size() + 1, 0);
  for (Index k = 0, first = 0; k < count; ++k) {
    const Patch& own = entries[k].patch;
    if (own.cell != entries[first].patch.cell) first = k;
    Index leader = own.group >= 0 && is_paired_[own.group] ? k : first;
    while (leader < k &&
           (entries[leader].leader != leader || !belongs_with(own, entries[leader].patch))) {
      ++leader;
    }
    if ((entries[k].leader = leader) < k) continue;
    ++out_.first_patches[own.cell + 1];
    if (own.other >= 0) ++out_.first_patches[own.other + 1];
  }
  auto& firsts = out_.first_patches;
  std::partial_sum(firsts.begin(), firsts.end(), firsts.begin());

  const int size = orders_.per_surface();
  out_.patches.resize(firsts.back());
  out_.patch_moments.assign(Offset{firsts.back()} * size, 0.0);
  out_.first_wall_points.assign(firsts.back() + 1, 0);
  Buffer<Index> next = firsts, places(count);
  std::vector<double> shifted(size);
  for (Index k = 0; k < count; ++k) {
    const auto& [own, source, leader] = entries[k];
    const Index place = places[k] = leader < k ? places[leader] : next[own.cell]++;
    Patch& patch = out_.patches[place];
    if (leader < k) {
      patch.area += own.area;
    } else {
      patch = own;
      if (own.other >= 0) patch.other = next[own.other]++;
    }
    std::copy_n(&source.run->patch_moments[Offset{source.number} * size], size, shifted.begin());
    if (leader < k) orders_.shift_surface(shifted.data(), patch.point - own.point);
    for (int term = 0; term < size; ++term) {
      out_.patch_moments[Offset{place} * size + term] += shifted[term];
      if (own.other >= 0) out_.patch_moments[Offset{patch.other} * size + term] -= shifted[term];
    }
    if (own.other >= 0) {
      out_.patches[patch.other] = {
          own.other, place, patch.group, patch.site, patch.point, patch.normal * -1, patch.area};
    }
    const int* const starts = &source.run->rule_starts[source.number];
    out_.first_wall_points[place + 1] += starts[1] - starts[0];
  }
  auto& starts = out_.first_wall_points;
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  out_.wall_points.resize(starts.back());
  Buffer<Offset> ends = starts;
  for (Index k = 0; k < count; ++k) {
    const auto [run, number] = entries[k].source;
    for (int at = run->rule_starts[number]; at < run->rule_starts[number + 1]; ++at) {
      out_.wall_points[ends[places[k]]++] = run->rules[at];
    }
  }
}

}  // namespace

CutCells::CutCells(std::shared_ptr<const BoundaryMesh> mesh, Points sites, const Stretch& stretch,
                   int volume_degree, int surface_degree, const std::vector<bool>& is_paired,
                   Points pins)
    : orders(sites.dim, std::max({volume_degree, surface_degree, 2}), std::max(surface_degree, 1)),
      locator(std::make_shared<CellLocator>(std::move(mesh), sites, stretch)) {
  CellBuilder(*this, is_paired, pins);
  return_free_memory(size());
  spacings.resize(size());
  for (Index cell = 0; cell < size(); ++cell) {
    const double *first = steps.data() + first_faces[cell],
                 *last = steps.data() + first_faces[cell + 1];
    spacings[cell] = std::accumulate(first, last, 0.0) / std::max<double>(last - first, 1);
  }
  const Buffer<double> own = spacings;
  for (Index cell = 0; cell < size(); ++cell) {
    for (Offset k = first_faces[cell]; k < first_faces[cell + 1]; ++k)
      spacings[cell] += own[neighbours[k]];
    spacings[cell] /= 1 + first_faces[cell + 1] - first_faces[cell];
  }
  for (Patch& patch : patches) patch.depth = depth(patch.cell, patch.point, patch.normal);
}

double CutCells::depth(Index cell, const Vec& point, const Vec& normal) const {
  return depth_of(orders.volume, moments_of(cell), point - centres[cell], normal);
}

}  // namespace scattergrid::detail::cut

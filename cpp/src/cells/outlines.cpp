#include "cells/outlines.hpp"

#include <algorithm>
#include <numeric>

namespace scattergrid::detail::cut {
namespace {

// The vector area of a segment with the domain on its left.
Vec to_right(const Vec& step) { return {step.y, -step.x, 0}; }

std::vector<GaussPoint> simplex_rule(int dim, int degree) {
  return dim == 2 ? interval_rule(degree) : triangle_rule(degree);
}

// The closed form for a triangle, which is several times as fast as a rule at the usual degree.
void add_quadratic_moments(const Vec& a, const Vec& b, const Vec& c, double area, double* sums) {
  const Vec s = a + b + c;
  const auto second = [&](double Vec::* i, double Vec::* j) {
    return (a.*i * a.*j + b.*i * b.*j + c.*i * c.*j + s.*i * s.*j) * (1.0 / 12);
  };
  constexpr auto kX = &Vec::x, kY = &Vec::y, kZ = &Vec::z;
  const Vec mean = s * (1.0 / 3);
  const double means[] = {1,
                          mean.x,
                          mean.y,
                          mean.z,
                          second(kX, kX),
                          second(kX, kY),
                          second(kY, kY),
                          second(kX, kZ),
                          second(kY, kZ),
                          second(kZ, kZ)};
  for (int k = 0; k < 10; ++k) sums[k] += area * means[k];
}

// Exact on the facet's own coordinate if the facet lies along the axes, as a user's test may need.
Vec point_on(const BoundaryMesh& mesh, Index facet, double s, double t, const Vec& shift) {
  const auto& at = mesh[facet].corners;
  return at[0] + ((at[1] - at[0]) * s + (at[mesh.dim() - 1] - at[0]) * t + shift);
}

}  // namespace

OutlineIntegrator::OutlineIntegrator(const BoundaryMesh& mesh, const MomentOrders& orders,
                                     const std::vector<bool>& is_paired)
    : mesh_(mesh),
      orders_(orders),
      is_paired_(is_paired),
      dim_(mesh.dim()),
      flat_rule_(simplex_rule(dim_, orders.volume.degree())),
      // On a quadratic face, x . n dA is of degree 4. Higher terms are small with the curvature.
      curved_rule_(simplex_rule(dim_, std::max(4, orders.volume.degree()))),
      along_rule_(interval_rule(std::max(5, orders.volume.degree()))),
      across_rule_(interval_rule(3)),
      values_(orders.volume.size()) {}

bool OutlineIntegrator::add(Index site, const VoronoiCell& cell, const Stretch& stretch,
                            double reach, Pieces& out) {
  site_ = site;
  cell_ = &cell;
  out_ = &out;
  first_piece_ = static_cast<int>(out.pieces.size());
  mesh_.clip_to(cell, fragments_);
  pieces_.find(mesh_, cell, fragments_);
  if (!is_within(stretch, reach)) return false;
  for (const Index region : pieces_.regions()) out.pieces.push_back({site, region, 0, 0});
  out.moments.resize(out.pieces.size() * orders_.volume.size(), 0.0);
  closures_.assign(pieces_.regions().size(), {});
  add_sections();
  add_patches();
  for (std::size_t k = 0; k < closures_.size(); ++k) {
    out.pieces[first_piece_ + k].gap += norm(closures_[k]);
  }
  if (closures_.size() > 1) add_landmarks();
  return true;
}

bool OutlineIntegrator::is_within(const Stretch& stretch, double reach) const {
  for (const FragmentCorner& corner : fragments_.corners) {
    if (square(stretch.apply(corner.point)) > reach * reach) return false;
  }
  for (const auto& [section, begin, end] : pieces_.tiles()) {
    for (int k = begin; k < end && pieces_.sections()[section].piece >= 0; ++k) {
      if (square(stretch.apply(pieces_.points()[k])) > reach * reach) return false;
    }
  }
  return true;
}

void OutlineIntegrator::start_sums() {
  surface_sums_.assign(orders_.per_surface(), 0.0);
  volume_sums_.assign(orders_.volume.size(), 0.0);
}

void OutlineIntegrator::add_point(const Vec& point, const Vec& area) {
  orders_.volume.evaluate(point, values_.data());
  const double height = dot(point, area);
  for (int k = 0, size = orders_.volume.size(); k < size; ++k) {
    volume_sums_[k] += height * values_[k];
  }
  for (int axis = 0, size = orders_.surface.size(); axis < dim_; ++axis) {
    const double along = area[axis];
    for (int k = 0; k < size; ++k) surface_sums_[axis * size + k] += along * values_[k];
  }
}

void OutlineIntegrator::add_to_piece(int piece, double sign) {
  const int size = orders_.volume.size();
  double* const moments = &out_->moments[static_cast<std::size_t>(first_piece_ + piece) * size];
  for (int k = 0; k < size; ++k) {
    moments[k] += sign * volume_sums_[k] / (orders_.volume.degree_of(k) + dim_);
  }
  closures_[piece] = closures_[piece] + orders_.vector_area(surface_sums_.data()) * sign;
}

void OutlineIntegrator::add_sections() {
  const auto& sections = pieces_.sections();
  const auto& tiles = pieces_.tiles();
  const auto& traces = pieces_.traces();
  const int size = orders_.volume.size();
  std::size_t first_tile = 0, first_trace = 0;  // both are listed face by face
  for (int section = 0; section < static_cast<int>(sections.size()); ++section) {
    const auto [face, piece] = sections[section];
    if (piece < 0) continue;
    const Plane& plane = cell_->faces()[face].plane;
    while (sections[tiles[first_tile].section].face < face) ++first_tile;
    flat_sums_.assign(size, 0.0);
    for (auto k = first_tile; k < tiles.size() && sections[tiles[k].section].face == face; ++k) {
      if (tiles[k].section != section) continue;
      const Vec* const at = pieces_.points().data() + tiles[k].begin;
      for (int last = dim_ - 1; last < tiles[k].end - tiles[k].begin; ++last) {
        const Vec a = at[last] - at[0], b = dim_ == 2 ? Vec{} : at[last - 1] - at[0];
        const double area = dot(dim_ == 2 ? to_right(a) : cross(b, a), plane.normal);
        if (dim_ == 3 && orders_.volume.degree() == 2) {
          add_quadratic_moments(at[0], at[last - 1], at[last], area / 2, flat_sums_.data());
          continue;
        }
        for (const auto& [s, t, weight] : flat_rule_) {
          orders_.volume.evaluate(at[0] + a * s + b * t, values_.data());
          const double share = weight * area;
          for (int term = 0; term < size; ++term) flat_sums_[term] += share * values_[term];
        }
      }
    }
    start_sums();
    for (int term = 0; term < size; ++term) volume_sums_[term] = plane.offset * flat_sums_[term];
    for (int axis = 0, count = orders_.surface.size(); axis < dim_; ++axis) {
      for (int k = 0; k < count; ++k) {
        surface_sums_[axis * count + k] = plane.normal[axis] * flat_sums_[k];
      }
    }
    const auto face_of = [&](std::size_t k) { return fragments_.corners[traces[k].from].face; };
    while (first_trace < traces.size() && face_of(first_trace) < face) ++first_trace;
    bool is_flat = true;
    for (auto k = first_trace; k < traces.size() && face_of(k) == face; ++k) {
      for (int side = 0; side < 2; ++side) {
        if (traces[k].sections[side] != section ||
            !mesh_.is_curved(fragments_.list[traces[k].fragment].facet))
          continue;
        add_ribbon(traces[k], side ? -1 : 1);
        is_flat = false;
      }
    }
    add_to_piece(piece, 1);

    const double area = flat_sums_[0];
    out_->pieces[first_piece_ + piece].area += std::abs(area);
    if (plane.site < 0) out_->pieces[first_piece_ + piece].gap += std::abs(area);
    if (plane.site < 0 || !(area > 0)) continue;
    const Vec centre = cell_->site() + vec_at({&flat_sums_[1], 1, dim_}, 0) * (1 / area);
    if (plane.site > site_) {
      auto& packed = out_->face_moments;
      out_->faces.push_back({{first_piece_ + piece, plane.site}, centre, packed.size(), is_flat});
      if (is_flat) {
        orders_.surface.shift_moments(flat_sums_.data(), centre - cell_->site());
        orders_.pack_flat(plane.normal, flat_sums_.data(), packed);
      } else {
        orders_.shift_surface(surface_sums_.data(), centre - cell_->site());
        packed.insert(packed.end(), surface_sums_.begin(), surface_sums_.end());
      }
    } else if (closures_.size() > 1) {
      out_->mirrors.push_back({site_, plane.site, first_piece_ + piece, centre});
    }
  }
}

// With a sign of 1 the ribbon faces out of the piece behind the facet.
void OutlineIntegrator::add_ribbon(const CellPieces::Trace& trace, double sign) {
  const auto [facet, begin, end] = fragments_.list[trace.fragment];
  const FragmentCorner &a = fragments_.corners[trace.from], &b = fragments_.corners[trace.to];
  if (dim_ == 2) {
    const Vec shift = mesh_.shift(facet, a.s, 0).value;
    const Vec area = to_right(shift) * (trace.from == begin ? sign : -sign);
    for (const auto& across : across_rule_)
      add_point(a.point + shift * across.s, area * across.weight);
    return;
  }
  const Vec step = b.point - a.point;
  for (const auto& along : along_rule_) {
    const Shift shift =
        mesh_.shift(facet, a.s + along.s * (b.s - a.s), a.t + along.s * (b.t - a.t));
    const Vec slope = shift.along_s * (b.s - a.s) + shift.along_t * (b.t - a.t);
    for (const auto& across : across_rule_) {
      add_point(
          a.point + step * along.s + shift.value * across.s,
          cross(step + slope * across.s, shift.value) * (sign * along.weight * across.weight));
    }
  }
}

// The largest fragment that is left leads a new patch, and takes those that belong with it.
void OutlineIntegrator::add_patches() {
  const auto& corners = fragments_.corners;
  candidates_.clear();
  for (int k = 0; k < static_cast<int>(fragments_.list.size()); ++k) {
    const auto [facet, begin, end] = fragments_.list[k];
    const auto from_first = [&, first = begin](int c) {
      return corners[c].point - corners[first].point;
    };
    Vec area = dim_ == 2 ? from_first(begin + 1) : Vec{};
    for (int c = begin + 2; c < end; ++c)
      area = area + cross(from_first(c - 1), from_first(c)) * 0.5;
    const Patch own{pieces_.piece_beside(k, 0),
                    pieces_.piece_beside(k, 1),
                    mesh_.group(facet),
                    site_,
                    {},
                    mesh_[facet].normal,
                    norm(area)};
    for (const Index piece : {own.cell, own.other}) {
      if (piece >= 0) out_->pieces[first_piece_ + piece].area += own.area;
    }
    out_->coverage += own.area;
    candidates_.push_back(own);
  }
  order_.resize(candidates_.size());
  std::iota(order_.begin(), order_.end(), 0);
  std::sort(order_.begin(), order_.end(), [&](int a, int b) {
    return std::pair{-candidates_[a].area, a} < std::pair{-candidates_[b].area, b};
  });
  while (!order_.empty()) {
    const Patch leader = candidates_[order_[0]];
    const bool is_paired = leader.group >= 0 && is_paired_[leader.group];
    members_.assign(1, order_[0]);
    std::size_t left = 0;
    for (std::size_t k = 1; k < order_.size(); ++k) {
      const Patch& own = candidates_[order_[k]];
      if (own.cell == leader.cell && belongs_with(own, leader, is_paired)) {
        members_.push_back(order_[k]);
      } else {
        order_[left++] = order_[k];
      }
    }
    order_.resize(left);
    start_sums();
    rule_.clear();
    for (const int fragment : members_) integrate_fragment(fragment);
    finish_patch(leader);
  }
}

void OutlineIntegrator::integrate_fragment(int fragment) {
  const auto [facet, begin, end] = fragments_.list[fragment];
  const FragmentCorner& first = fragments_.corners[begin];
  const bool is_curved = mesh_.is_curved(facet);
  for (int last = begin + dim_ - 1; last < end; ++last) {
    const FragmentCorner& a = fragments_.corners[dim_ == 2 ? last : last - 1];
    const FragmentCorner& b = dim_ == 2 ? first : fragments_.corners[last];
    const Vec to_a = a.point - first.point, to_b = b.point - first.point;
    const double as = a.s - first.s, a_t = a.t - first.t, bs = b.s - first.s, bt = b.t - first.t;
    for (const auto& [p, q, weight] : is_curved ? curved_rule_ : flat_rule_) {
      const double s = first.s + p * as + q * bs, t = first.t + p * a_t + q * bt;
      const Shift shift = mesh_.shift(facet, s, t);
      const Vec u = to_a + shift.along_s * as + shift.along_t * a_t;
      const Vec v = to_b + shift.along_s * bs + shift.along_t * bt;
      const Vec area = (dim_ == 2 ? to_right(u) : cross(u, v)) * weight;
      add_point(first.point + to_a * p + to_b * q + shift.value, area);
      // The map may fold a sliver over, and what it covers twice then counts against itself.
      const double size = std::copysign(norm(area), dot(area, mesh_[facet].normal));
      if (size == 0) continue;
      const Vec normal = is_curved ? area * (1 / size) : mesh_[facet].normal;
      rule_.push_back({point_on(mesh_, facet, s, t, shift.value), normal, size});
    }
  }
}

void OutlineIntegrator::finish_patch(Patch patch) {
  add_to_piece(patch.cell, 1);
  if (patch.other >= 0) add_to_piece(patch.other, -1);
  Vec middle;
  double total = patch.area = 0;
  for (const WallPoint& own : rule_) {
    middle = middle + (own.point - cell_->site()) * std::abs(own.weight);
    total += std::abs(own.weight);
    patch.area += own.weight;
  }
  if (!(total > 0)) return;
  patch.area = std::abs(patch.area);
  middle = cell_->site() + middle * (1 / total);

  double nearest = INFINITY;
  for (const int fragment : members_) {
    const Index facet = fragments_.list[fragment].facet;
    const Vec foot = mesh_[facet].nearest(dim_, middle);
    if (!(square(foot - middle) < nearest)) continue;
    nearest = square(foot - middle);
    const auto [s, t] = mesh_.parameters(facet, foot - mesh_[facet].corners[0]);
    patch.point = point_on(mesh_, facet, s, t, mesh_.shift(facet, s, t).value);
  }
  if (const Vec area = orders_.vector_area(surface_sums_.data()); norm(area) > total / 2) {
    patch.normal = unit(area);
  }
  orders_.shift_surface(surface_sums_.data(), patch.point - cell_->site());
  patch.cell += first_piece_;
  if (patch.other >= 0) {
    patch.other += first_piece_;
  } else {
    compressor_.compress(orders_.volume, middle, rule_);
    out_->rules.insert(out_->rules.end(), rule_.begin(), rule_.end());
  }
  out_->rule_starts.push_back(static_cast<int>(out_->rules.size()));
  out_->patches.push_back(patch);
  out_->patch_moments.insert(out_->patch_moments.end(), surface_sums_.begin(), surface_sums_.end());
}

void OutlineIntegrator::add_landmarks() {
  const auto number = [this](int piece) { return piece < 0 ? -1 : first_piece_ + piece; };
  for (int k = 0; k < static_cast<int>(fragments_.list.size()); ++k) {
    const Index behind = pieces_.piece_beside(k, 0), ahead = pieces_.piece_beside(k, 1);
    out_->landmarks.push_back({site_, fragments_.list[k].facet, {number(behind), number(ahead)}});
  }
}

}  // namespace scattergrid::detail::cut

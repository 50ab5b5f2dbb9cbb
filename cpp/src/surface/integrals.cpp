// Integrals over Voronoi cells on a surface.
//
// A cell is bounded by planes in space, so the cells tile the surface whatever plane each is seen
// in. By Green's theorem it is a sum of signed sectors, from its point to the curves around it.
#include <algorithm>

#include "sparse/rows.hpp"
#include "surface/surface.hpp"

namespace scattergrid::detail {
namespace {

constexpr int kNewtonSteps = 3;

// One thread's work on one cell at a time, in the frame and the units of its stencil.
class Cell {
 public:
  Cell(const Surface& surface, int degree, const Rule& rule, const BoundaryCurve& curve)
      : surface_(surface), rule_(rule), curve_(curve), search_(surface), patch_(degree) {}

  void append(Index row, Entries& entries) {
    const bool is_closed = surface_.ends[row][0] == Surface::kClosed;
    if (surface_.is_rough[row] || (!is_closed && curve_.places[row] < 0)) return;
    row_ = row;
    frame_ = Frame(surface_.normals[row]);
    if (!fit(2 * patch_.terms()) && !fit(4 * patch_.terms())) return;
    std::fill_n(moments_, patch_.terms(), 0.0);
    for (const Fans::Side* side = surface_.fans.begin(row); side < surface_.fans.end(row); ++side) {
      if (!add_triangle((*side)[0], (*side)[1])) return;
    }
    for (double& moment : moments_) moment *= radius_ * radius_;
    const std::size_t start = entries.columns.size();
    entries.resize(start + search_.rows.size());
    std::copy(search_.rows.begin(), search_.rows.end(), &entries.columns[start]);
    patch_.weigh(moments_, weights_, &entries.values[start]);
  }

 private:
  bool fit(int count) {
    search_.find(surface_.points[row_], row_, count);
    radius_ = search_.flatten(frame_);
    weights_.clear();
    for (const Vec& at : search_.offsets) weights_.push_back(std::exp(-8 * square(at)));
    return !search_.is_folded() && patch_.fit(search_.offsets, weights_) > 1e-8;
  }

  Vec local(const Vec& point) const {
    return frame_.local(point - surface_.points[row_]) * (1 / radius_);
  }

  // How far a place is past the plane midway to `other`, and the gradient of that.
  double past(const Vec& at, const Vec& other, Vec& gradient) const {
    const Patch::Height w = patch_.at(at.x, at.y);
    gradient = {other.x + other.z * w.along_x, other.y + other.z * w.along_y, 0};
    return dot({at.x, at.y, w.value}, other) - square(other) / 2;
  }

  // Moves a place on to that plane, in the direction of `other`.
  Vec settle(Vec at, const Vec& other, Vec& gradient) const {
    for (int step = 1; step < kNewtonSteps; ++step) {
      const double excess = past(at, other, gradient);
      at = at - other * (excess / dot(gradient, other));
    }
    return at;
  }

  bool add_triangle(Index first, Index second) {
    Vec a = local(surface_.points[first]), b = local(surface_.points[second]);
    const double sense = turn(a, b) > 0 ? 1 : -1;
    Vec corner, along_a, along_b;
    for (int step = 0; step < kNewtonSteps; ++step) {
      const double past_a = past(corner, a, along_a), past_b = past(corner, b, along_b);
      const Vec both = along_b * past_a - along_a * past_b;
      corner = corner - Vec{both.y, -both.x, 0} * (1 / turn(along_a, along_b));
    }
    if (!(square(corner) < 1)) return false;  // of a sliver, and beyond the fit
    add_half(first, a, corner, sense);
    add_half(second, b, corner, -sense);
    return true;
  }

  // From the point towards a neighbour, and on along the plane between them to a corner.
  void add_half(Index neighbor, const Vec& other, const Vec& corner, double sense) {
    const auto count = static_cast<Offset>(rule_.points.size());
    Vec gradient, middle = settle(other * 0.5, other, gradient);
    for (int k = 0; k < 2; ++k) {
      if (surface_.ends[row_][k] != neighbor) continue;
      const Vec* const curve = curve_.curves + (2 * curve_.places[row_] + k) * (1 + 2 * count);
      middle = local(curve[0]);
      for (Offset i = 1; i <= count; ++i) {
        add_sector(local(curve[i]), frame_.local(curve[count + i]) * (sense / radius_));
      }
    }
    const Vec chord{corner.x - middle.x, corner.y - middle.y, 0};
    for (Offset i = 0; i < count; ++i) {
      const Vec at = settle(middle + chord * rule_.points[i], other, gradient);
      const Vec tangent = chord - other * (dot(gradient, chord) / dot(gradient, other));
      add_sector(at, tangent * (sense * rule_.weights[i]));
    }
  }

  void add_sector(const Vec& tip, const Vec& step) {
    double values[Patch::kMostTerms];
    for (std::size_t i = 0; i < rule_.points.size(); ++i) {
      const Vec at = tip * rule_.points[i];
      const Patch::Height w = patch_.at(at.x, at.y);
      const double area = turn(at, step) * rule_.weights[i] * norm({w.along_x, w.along_y, 1});
      patch_.list_monomials(at.x, at.y, values);
      for (int k = 0; k < patch_.terms(); ++k) moments_[k] += area * values[k];
    }
  }

  const Surface& surface_;
  const Rule& rule_;
  const BoundaryCurve& curve_;
  SurfaceSearch search_;
  Patch patch_;
  Index row_ = 0;
  Frame frame_{{0, 0, 1}};
  double radius_ = 0, moments_[Patch::kMostTerms] = {};
  std::vector<double> weights_;
};

}  // namespace

Csr cell_integrals(const Surface& surface, int degree, const Rule& rule, BoundaryCurve curve) {
  PerWorker<Cell> cells;
  degree = std::min(degree, Patch::kMostDegree);
  return build_rows(surface.size(), surface.size(), [&](Index row, Entries& entries, int worker) {
    cells.get(worker, surface, degree, rule, curve).append(row, entries);
  });
}

}  // namespace scattergrid::detail

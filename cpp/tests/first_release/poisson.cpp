// Thins a point set on the unit disk, and solves lap u = f on it with u given on the rim.
// The exit status is 1 if the cycles stall, or if the answer is too far from the exact solution.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <scattergrid/subsample.hpp>

#include "v_cycle.hpp"

namespace {

constexpr int kInside = 60'000, kRim = 800, kMaxCycles = 30;
constexpr double kPi = 3.141592653589793;

Vector exact(const Cloud& p) { return (4 * p.row(0)).array().sin() * p.row(1).array().exp(); }
Vector source(const Cloud& p) { return -15 * exact(p); }

// A sunflower spiral that is densest in the middle, and then the rim.
Cloud make_disk() {
  Cloud points(2, kInside + kRim);
  for (int i = 0; i < kInside + kRim; ++i) {
    const double radius = i < kInside ? 0.996 * std::pow((i + 0.5) / kInside, 0.6) : 1;
    const double angle = i < kInside ? i * kPi * (3 - std::sqrt(5.0)) : i * 2 * kPi / kRim;
    points.col(i) << radius * std::cos(angle), radius * std::sin(angle);
  }
  return points;
}

// The columns of the unknowns, which come first.
sg::Csr square_part(const sg::Csr& a) {
  sg::Csr part;
  part.rows = part.cols = a.rows;
  for (sg::Index row = 0; row < a.rows; ++row) {
    for (sg::Offset k = a.offsets[row]; k < a.offsets[row + 1]; ++k) {
      if (a.columns[k] >= part.cols) continue;
      part.columns.push_back(a.columns[k]);
      part.values.push_back(a.values[k]);
    }
    part.offsets.push_back(part.values.size());
  }
  return part;
}

}  // namespace

int main() {
  // Subsample: the rim by itself, and then the rest clear of it.
  const Cloud disk = make_disk();
  sg::SubsampleOptions options;
  for (int i = 0; i < kRim; ++i) options.boundary.push_back(kInside + i);
  const sg::Buffer<sg::Index> kept = sg::subsample(view(disk), options);
  const auto unknowns = std::lower_bound(kept.begin(), kept.end(), kInside) - kept.begin();

  // Put the unknowns in the order that suits the smoother.
  Cloud nodes = take(disk, kept), inside = nodes.leftCols(unknowns);
  inside = take(inside, sg::spatial_order(view(inside)));
  nodes.leftCols(unknowns) = inside;

  // Build weights, and move the values on the rim to the right side.
  sg::StencilOptions stencil;
  stencil.degree = 4;
  stencil.surround = true;
  const sg::Csr weights = sg::weight_matrix(view(nodes), view(inside), sg::laplacian(2), stencil);
  Vector given = exact(nodes);
  given.head(unknowns).setZero();
  const sg::Csr a = square_part(weights);
  const Vector f = residual(weights, given, source(inside));

  // Solve.
  const VCycle v_cycle(a, inside);
  Vector u = Vector::Zero(unknowns), r = f;
  int cycles = 0;
  for (; cycles < kMaxCycles && r.norm() > 1e-11 * f.norm(); ++cycles) {
    u += v_cycle(r);
    r = residual(a, u, f);
  }

  const double error = (u - exact(inside)).cwiseAbs().maxCoeff<Eigen::PropagateNaN>();
  std::printf("nodes   %zu of %d, on %zu levels\n", kept.size(), kInside + kRim, v_cycle.levels());
  std::printf("cycles  %d, to a relative residual of %.1e\n", cycles, r.norm() / f.norm());
  std::printf("error   %.1e (largest, against the exact solution)\n", error);
  return cycles < kMaxCycles && error < 1e-5 ? 0 : 1;
}

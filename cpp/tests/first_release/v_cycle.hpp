// A multilevel V-cycle, put together from scattergrid's kernels and Eigen's sparse LU.
#pragma once

#include <Eigen/SparseLU>
#include <cmath>
#include <scattergrid/multilevel.hpp>
#include <scattergrid/weights.hpp>
#include <stdexcept>
#include <utility>
#include <vector>

namespace sg = scattergrid;
using Vector = Eigen::VectorXd;
using Cloud = Eigen::MatrixXd;  // one point to a column, which is the layout of sg::Points

inline sg::Points view(const Cloud& cloud) {
  return {cloud.data(), cloud.cols(), static_cast<int>(cloud.rows())};
}

inline Cloud take(const Cloud& cloud, const sg::Buffer<sg::Index>& points) {
  Cloud taken(cloud.rows(), points.size());
  for (std::size_t i = 0; i < points.size(); ++i) taken.col(i) = cloud.col(points[i]);
  return taken;
}

inline Vector residual(const sg::Csr& a, const Vector& u, const Vector& f) {
  Vector r(a.rows);
  sg::residual(a, u.data(), f.data(), r.data());
  return r;
}

class VCycle {
 public:
  // `a` approximates a Laplacian, with one unknown at each point, and those in spatial order.
  VCycle(sg::Csr a, Cloud points) {
    while (a.rows > kCoarsest) {
      const sg::Coarsening step = sg::coarsen(view(points));
      Cloud coarse = take(points, step.kept);
      const sg::StencilOptions stencil{/*degree=*/0, /*size=*/5, /*phs=*/1};
      const sg::Csr p = sg::weight_matrix(view(coarse), view(points), {sg::Term{}}, stencil);
      const sg::IncompleteLu smoother(a, /*tolerance=*/0.1);

      // Restriction integrates over each node's share of the area. Coarse rows are such integrals.
      Vector areas = Vector::Ones(a.rows);
      if (levels_.empty()) {
        for (sg::Index i = 0; i < a.rows; ++i) areas[i] = std::pow(step.spacing[i], points.rows());
      }
      sg::Csr restriction = sg::transpose(scale_rows(p, areas));

      // Corrections take the shape of a smoothed constant, which falls off towards the boundary.
      Vector profile = Vector::Ones(a.rows);
      smoother.add_solution(residual(a, profile, Vector::Zero(a.rows)).data(), profile.data());
      sg::Csr interpolation = scale_rows(p, profile.cwiseMax(0.05).cwiseMin(1.5));

      sg::Csr coarser = sg::galerkin_product(restriction, a, interpolation);
      levels_.push_back({std::move(a), smoother, std::move(restriction), std::move(interpolation)});
      a = std::move(coarser);
      points = std::move(coarse);
    }
    coarsest_.compute(to_eigen(a));
    if (coarsest_.info() != Eigen::Success) throw std::runtime_error("the matrix is singular");
  }

  // Returns an approximate solution of A u = f.
  Vector operator()(const Vector& f, std::size_t depth = 0) const {
    if (depth == levels_.size()) return coarsest_.solve(f);
    const Level& level = levels_[depth];
    Vector u = Vector::Zero(f.size()), defect(level.restriction.rows);
    level.smoother.add_solution(f.data(), u.data());
    sg::multiply(level.restriction, residual(level.a, u, f).data(), defect.data());
    sg::multiply_add(level.interpolation, (*this)(defect, depth + 1).data(), u.data());
    level.smoother.add_solution(residual(level.a, u, f).data(), u.data());
    return u;
  }

  std::size_t levels() const { return levels_.size() + 1; }

 private:
  static constexpr sg::Index kCoarsest = 300;  // unknowns

  struct Level {
    sg::Csr a;
    sg::IncompleteLu smoother;
    sg::Csr restriction, interpolation;  // to the next coarser level, and from it
  };

  static sg::Csr scale_rows(sg::Csr a, const Vector& factors) {
    for (sg::Index row = 0; row < a.rows; ++row) {
      for (sg::Offset k = a.offsets[row]; k < a.offsets[row + 1]; ++k) a.values[k] *= factors[row];
    }
    return a;
  }

  // Entry by entry, because Eigen wants them sorted and a Csr has them in any order.
  static Eigen::SparseMatrix<double> to_eigen(const sg::Csr& a) {
    std::vector<Eigen::Triplet<double>> entries;
    for (sg::Index row = 0; row < a.rows; ++row) {
      for (sg::Offset k = a.offsets[row]; k < a.offsets[row + 1]; ++k) {
        entries.emplace_back(row, a.columns[k], a.values[k]);
      }
    }
    Eigen::SparseMatrix<double> matrix(a.rows, a.cols);
    matrix.setFromTriplets(entries.begin(), entries.end());
    return matrix;
  }

  std::vector<Level> levels_;
  Eigen::SparseLU<Eigen::SparseMatrix<double>> coarsest_;
};

// Symmetric Gauss-Seidel in block order: a smoother for definite matrices that needs no factors.
//
// It has its own copy of the matrix, in single precision. Row i is stored as
//   (A u)_i / a_ii = s_i u_i + the sum over j of (a_ij / a_ii) (u_j - u_i),
// so that rounding leaves its sum s_i alone, on which the level of a good conductor depends.
#pragma once

#include "multilevel/block_order.hpp"
#include "sparse/sliced.hpp"

namespace scattergrid::detail {

class Relaxation {
 public:
  explicit Relaxation(const Csr& a);

  Index rows() const { return slices_.rows(); }

  // A sweep forwards and one backwards for A u = f.
  void smooth(const double* f, double* u) const;

  // r = f - A u
  void residual(const double* u, const double* f, double* r) const;

 private:
  using Rows = Slices<float>::Rows;
  using Sums = Slices<float>::Sums;

  struct Diagonal {
    double inverses[kSliceRows];
    float row_sums[kSliceRows];
  };

  Relaxation(const Csr& a, const Buffer<double>& inverses);

  // The residuals of a slice's rows, over their diagonals.
  Sums changes(Index slice, const Rows& own, const double* u, const double* f, int ahead) const;

  template <bool IsForward>
  void sweep(const double* f, double* u) const;

  BlockOrder order_;
  Slices<float> slices_;
  Buffer<Diagonal> diagonals_;  // by slice
};

}  // namespace scattergrid::detail

// LU factors with row pivoting, within the band of a matrix: for the coarsest level, and for 1D.
#pragma once

#include "scattergrid/sparse.hpp"

namespace scattergrid::detail {

// The farthest that an entry lies from the diagonal.
Index bandwidth(const Csr& a);

class BandedLu {
 public:
  // A row that is `pinned` has its diagonal doubled, which makes a singular matrix regular. Throws
  // std::invalid_argument if the matrix is singular even so.
  BandedLu(const Csr& a, Index pinned);

  void solve(double* x) const;  // in place

 private:
  // Exchanges of rows can double the band above the diagonal.
  Offset place(Index row, Index column) const {
    return row * (3 * Offset{band_} + 1) + band_ + column - row;
  }
  Index last(Index row, Offset reach) const;

  Index rows_, band_;
  Buffer<double> entries_;
  Buffer<Index> pivots_;
};

}  // namespace scattergrid::detail

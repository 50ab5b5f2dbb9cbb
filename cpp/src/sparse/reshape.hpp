// Passes over a matrix that bring it into the form that the solver works on.
#pragma once

#include <vector>

#include "scattergrid/sparse.hpp"

namespace scattergrid::detail {

// A matrix in the caller's arrays.
struct CsrView {
  Index rows, cols;
  const Offset* offsets;
  const Index* columns;
  const double* values;
  Offset entries;  // the length of those two
};

// Throws std::invalid_argument, naming the row, for an index out of range or a value that is not
// finite. The functions below rely on this.
void check_matrix(const CsrView& a);

// For each row, its diagonal if it has no other entry but zeros, and otherwise zero.
Buffer<double> lone_diagonals(const CsrView& a);

// A x = b split into its unknown and its given values, with each row scaled to an absolute sum
// of 1.
struct SplitRows {
  Csr unknown;              // square
  Csr given;                // with the columns of A
  Buffer<double> scales;    // that the rows were multiplied by
  Buffer<double> strength;  // each scaled row's multiple of the Laplacian, with its sign
  Buffer<double> drift;     // the size of its multiple of the gradient
};

// Equation i is row rows[i] of A, and unknown i is column unknowns[i], at points[unknowns[i]].
// The points fill `dim` dimensions.
SplitRows split_rows(const CsrView& a, const Buffer<Index>& rows, const Buffer<Index>& unknowns,
                     Points points, int dim);

// Row i times factors[i], without the entries of A that are `negligible` or less in magnitude.
Csr scale_rows(const Csr& a, const double* factors, double negligible);

// The transpose of that.
Csr transpose_scaled(const Csr& a, const double* factors, double negligible);

// Column j becomes column numbers[j] of `cols`.
void renumber_columns(Csr& a, const Index* numbers, Index cols);

Csr stack_rows(const std::vector<const Csr*>& parts);

}  // namespace scattergrid::detail

#include "sparse/sliced.hpp"

namespace scattergrid::detail {

SlicedMatrix::SlicedMatrix(const Csr& a, double factor)
    : cols_(a.cols),
      slices_(
          a.rows, [&](Index row) { return a.offsets[row + 1] - a.offsets[row]; },
          [&](Index row, auto&& add) {
            for (Offset k = a.offsets[row]; k < a.offsets[row + 1]; ++k) {
              add(a.columns[k], factor * a.values[k]);
            }
          },
          [](Index) { return 0; }) {}

void SlicedMatrix::multiply(const double* x, double* y) const {
  slices_.for_each([&](Index slice, const auto& own) {
    const auto sums = slices_.sums(slice, x, {}, 32);
    for (int lane = 0; lane < kSliceRows; ++lane) y[own[lane]] = sums[lane];
  });
}

void SlicedMatrix::multiply_add(const double* x, double* y) const {
  slices_.for_each([&](Index slice, const auto& own) {
    auto sums = slices_.sums(slice, x, {}, 32);
    for (int lane = 0; lane < kSliceRows; ++lane) sums[lane] += y[own[lane]];
    for (int lane = 0; lane < kSliceRows; ++lane) y[own[lane]] = sums[lane];
  });
}

}  // namespace scattergrid::detail

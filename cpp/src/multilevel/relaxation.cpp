#include "multilevel/relaxation.hpp"

namespace scattergrid::detail {
namespace {

// A coarse row is empty if its aggregate is a whole part of a singular system.
Buffer<double> inverse_diagonals(const Csr& a) {
  Buffer<double> inverses(a.rows);
  parallel_for(a.rows, [&](Offset row) {
    const double diagonal = diagonal_of(a, row);
    inverses[row] = diagonal == 0 ? 1 : 1 / diagonal;
  });
  return inverses;
}

}  // namespace

Relaxation::Relaxation(const Csr& a) : Relaxation(a, inverse_diagonals(a)) {}

Relaxation::Relaxation(const Csr& a, const Buffer<double>& inverses)
    : order_(a),
      slices_(
          a.rows,
          [&](Index row) {
            Offset count = 0;
            for (Offset k = a.offsets[row]; k < a.offsets[row + 1]; ++k) {
              count += a.columns[k] != row;
            }
            return count;
          },
          [&](Index row, auto&& add) {
            for (Offset k = a.offsets[row]; k < a.offsets[row + 1]; ++k) {
              if (a.columns[k] != row) add(a.columns[k], a.values[k] * inverses[row]);
            }
          },
          [](Index row) { return row; }),
      diagonals_(a.rows / kSliceRows + 1) {
  slices_.for_each([&](Index slice, const Rows& own) {
    for (int lane = 0; lane < kSliceRows; ++lane) {
      const Index row = own[lane];
      const double* const values = a.values.data();
      const double sum = std::accumulate(values + a.offsets[row], values + a.offsets[row + 1], 0.0);
      diagonals_[slice].inverses[lane] = inverses[row];
      diagonals_[slice].row_sums[lane] = static_cast<float>(sum * inverses[row]);
    }
  });
}

[[gnu::always_inline]] inline Relaxation::Sums Relaxation::changes(Index slice, const Rows& own,
                                                                   const double* u, const double* f,
                                                                   int ahead) const {
  const Sums values{u[own[0]], u[own[1]], u[own[2]], u[own[3]]};
  const auto& [inverses, row_sums] = diagonals_[slice];
  Sums sums = slices_.sums(slice, u, values, ahead);
  for (int lane = 0; lane < kSliceRows; ++lane) {
    sums[lane] = f[own[lane]] * inverses[lane] - row_sums[lane] * values[lane] - sums[lane];
  }
  return sums;
}

template <bool IsForward>
void Relaxation::sweep(const double* f, double* u) const {
  order_.run(IsForward, [&](Index block, int) {
    const Index first = order_.first_row(block), end = first + order_.size(block);
    slices_.visit_runs<IsForward>(first, end, [&](Index slice, const Rows& own) {
      Sums next = changes(slice, own, u, f, IsForward ? 48 : -48);
      for (int lane = 0; lane < kSliceRows; ++lane) next[lane] += u[own[lane]];
      for (int lane = 0; lane < kSliceRows; ++lane) u[own[lane]] = next[lane];
    });
  });
}

void Relaxation::smooth(const double* f, double* u) const {
  sweep<true>(f, u);
  sweep<false>(f, u);
}

void Relaxation::residual(const double* u, const double* f, double* r) const {
  slices_.for_each([&](Index slice, const Rows& own) {
    const Sums scaled = changes(slice, own, u, f, 48);
    for (int lane = 0; lane < kSliceRows; ++lane) {
      r[own[lane]] = scaled[lane] / diagonals_[slice].inverses[lane];
    }
  });
}

}  // namespace scattergrid::detail

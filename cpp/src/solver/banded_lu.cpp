#include "solver/banded_lu.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace scattergrid::detail {

Index bandwidth(const Csr& a) {
  Index band = 0;
  for (Index row = 0; row < a.rows; ++row) {
    for (Offset k = a.offsets[row]; k < a.offsets[row + 1]; ++k) {
      band = std::max(band, std::abs(a.columns[k] - row));
    }
  }
  return band;
}

Index BandedLu::last(Index row, Offset reach) const {
  return static_cast<Index>(std::min<Offset>(rows_ - 1, row + reach));
}

BandedLu::BandedLu(const Csr& a, Index pinned)
    : rows_(a.rows), band_(bandwidth(a)), entries_(place(rows_, rows_), 0.0), pivots_(rows_) {
  for (Index row = 0; row < rows_; ++row) {
    for (Offset k = a.offsets[row]; k < a.offsets[row + 1]; ++k) {
      entries_[place(row, a.columns[k])] += a.values[k];
    }
  }
  if (pinned >= 0) entries_[place(pinned, pinned)] *= 2;
  for (Index j = 0; j < rows_; ++j) {
    Index& pivot = pivots_[j] = j;
    for (Index i = j; i <= last(j, band_); ++i) {
      if (std::abs(entries_[place(i, j)]) > std::abs(entries_[place(pivot, j)])) pivot = i;
    }
    double* const top = &entries_[place(j, j)];
    const Index width = last(j, 2 * Offset{band_}) - j + 1;
    if (pivot != j) std::swap_ranges(top, top + width, &entries_[place(pivot, j)]);
    if (!std::isnormal(top[0])) {
      throw std::invalid_argument(
          "the system is singular; see that each connected part has a boundary condition");
    }
    for (Index i = j + 1; i <= last(j, band_); ++i) {
      double* const own = &entries_[place(i, j)];
      const double factor = own[0] /= top[0];
      for (Index k = 1; k < width; ++k) own[k] -= factor * top[k];
    }
  }
}

void BandedLu::solve(double* x) const {
  for (Index j = 0; j < rows_; ++j) {
    std::swap(x[j], x[pivots_[j]]);
    for (Index i = j + 1; i <= last(j, band_); ++i) x[i] -= entries_[place(i, j)] * x[j];
  }
  for (Index i = rows_ - 1; i >= 0; --i) {
    for (Index j = i + 1; j <= last(i, 2 * Offset{band_}); ++j)
      x[i] -= entries_[place(i, j)] * x[j];
    x[i] /= entries_[place(i, i)];
  }
}

}  // namespace scattergrid::detail

// Sliced ELLPACK: rows are stored four at a time, side by side, and padded to one length.
//
// With a few entries a row, a product in compressed rows spends most of its time on mispredicted
// ends of rows. The rows of a slice lie far apart, so that a sweep may relax them at once.
#pragma once

#include <algorithm>
#include <array>
#include <numeric>

#include "sparse/rows.hpp"

namespace scattergrid::detail {

constexpr int kSliceRows = 4;
// A run of this many consecutive rows is cut into four parts, and a slice has a row of each.
constexpr Index kRunRows = 512;

template <class Value>
class Slices {
 public:
  using Rows = std::array<Index, kSliceRows>;
  using Sums = std::array<double, kSliceRows>;

  // length(row) bounds the entries of a row, and write(row, add) calls add(column, value) for each.
  // The padding has the value zero, in the column padding(row).
  template <class Length, class Write, class Padding>
  Slices(Index rows, Length&& length, Write&& write, Padding&& padding)
      : rows_(rows), starts_(slices_before(rows) + 1, 0) {
    for_each([&](Index slice, const Rows& own) {
      for (const Index row : own) starts_[slice + 1] = std::max(starts_[slice + 1], length(row));
    });
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    steps_.resize(starts_.back());
    for_each([&](Index slice, const Rows& own) {
      for (int lane = 0; lane < kSliceRows; ++lane) {
        Step* step = steps_.data() + starts_[slice];
        const auto add = [&](Index column, double value) {
          step->columns[lane] = column;
          step++->values[lane] = static_cast<Value>(value);
        };
        write(own[lane], add);
        while (step < steps_.data() + starts_[slice + 1]) add(padding(own[lane]), 0);
      }
    });
  }

  Index rows() const { return rows_; }

  // Calls visit(slice, rows) for the slices of the rows from `begin` to `end`, which are whole
  // runs. In a short last run, a slice may have its first row again in place of one that is
  // missing.
  template <bool IsForward, class Visit>
  void visit_runs(Index begin, Index end, Visit&& visit) const {
    const Index runs = (end - begin + kRunRows - 1) / kRunRows;
    for (Index run = 0; run < runs; ++run) {
      const Index first = begin + kRunRows * (IsForward ? run : runs - 1 - run);
      const Index size = std::min(kRunRows, end - first), part = slices_before(size);
      for (Index step = 0; step < part; ++step) {
        const Index i = IsForward ? step : part - 1 - step;
        Rows own;
        for (int lane = 0; lane < kSliceRows; ++lane) {
          own[lane] = first + i + (i + lane * part < size ? lane * part : 0);
        }
        visit(first / kSliceRows + i, own);
      }
    }
  }

  template <class Visit>
  void for_each(Visit&& visit) const {
    parallel_ranges(rows_, 4 * kRunRows,
                    [&](Offset begin, Offset end, int) { visit_runs<true>(begin, end, visit); });
  }

  // For each row of the slice, the sum of value * (x[column] - origin). Steps `ahead` come soon.
  Sums sums(Index slice, const double* x, const Sums& origins, int ahead) const {
    typedef double Pair __attribute__((vector_size(16)));
    const Pair low_origins{origins[0], origins[1]}, high_origins{origins[2], origins[3]};
    Pair low{}, high{};
    const Step* const end = steps_.data() + starts_[slice + 1];
    for (const Step* step = steps_.data() + starts_[slice]; step < end; ++step) {
      const auto& [columns, values] = *step;
      prefetch(step, ahead);
      low += Pair{values[0], values[1]} * (Pair{x[columns[0]], x[columns[1]]} - low_origins);
      high += Pair{values[2], values[3]} * (Pair{x[columns[2]], x[columns[3]]} - high_origins);
    }
    return {low[0], low[1], high[0], high[1]};
  }

 private:
  struct Step {
    Index columns[kSliceRows];
    Value values[kSliceRows];
  };

  static Index slices_before(Index row) { return (Offset{row} + kSliceRows - 1) / kSliceRows; }

  Index rows_;
  Buffer<Offset> starts_;
  Buffer<Step> steps_;
};

// A multiple of a matrix with short rows, for products alone.
class SlicedMatrix {
 public:
  SlicedMatrix(const Csr& a, double factor);

  Index rows() const { return slices_.rows(); }
  Index cols() const { return cols_; }
  void multiply(const double* x, double* y) const;
  void multiply_add(const double* x, double* y) const;

 private:
  Index cols_;
  Slices<double> slices_;
};

}  // namespace scattergrid::detail

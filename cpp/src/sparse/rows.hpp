// Builds a sparse matrix in parallel when the lengths of its rows are not known beforehand.
#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <vector>

#include "parallel.hpp"
#include "scattergrid/sparse.hpp"

namespace scattergrid::detail {

// Sizes the matrix, given the length of row i in offsets[i + 1].
inline void allocate_rows(Csr& matrix) {
  std::partial_sum(matrix.offsets.begin(), matrix.offsets.end(), matrix.offsets.begin());
  matrix.columns.resize(matrix.offsets.back());
  matrix.values.resize(matrix.offsets.back());
}

inline Csr empty_rows(Index rows, Index cols) {
  return {rows, cols, Buffer<Offset>(rows + 1, 0), {}, {}};
}

inline double diagonal_of(const Csr& a, Offset row) {
  double diagonal = 0;
  for (Offset k = a.offsets[row]; k < a.offsets[row + 1]; ++k) {
    diagonal += (a.columns[k] == row) * a.values[k];
  }
  return diagonal;
}

// The place may lie outside the array, where no pointer may point, so it is reached as a number.
template <class T>
void prefetch(const T* from, std::ptrdiff_t ahead) {
  const std::uintptr_t address = reinterpret_cast<std::uintptr_t>(from) + ahead * sizeof(T);
  __builtin_prefetch(reinterpret_cast<const void*>(address));
}

// For loops that visit rows out of order.
inline void prefetch_row(const Offset* offsets, const Index* columns, const double* values,
                         Index row) {
  for (Offset k = offsets[row]; k < offsets[row + 1]; k += 8) {
    __builtin_prefetch(columns + k);
    if (values) __builtin_prefetch(values + k);
  }
}

struct Entries {
  Buffer<Index> columns;
  Buffer<double> values;

  void resize(std::size_t size) {
    columns.resize(size);
    values.resize(size);
  }

  void add(Index column, double value) {
    columns.push_back(column);
    values.push_back(value);
  }
};

inline Csr join_rows(const std::vector<Entries>& rows, Index cols) {
  Csr matrix = empty_rows(static_cast<Index>(rows.size()), cols);
  for (Index row = 0; row < matrix.rows; ++row) matrix.offsets[row + 1] = rows[row].columns.size();
  allocate_rows(matrix);
  parallel_for(matrix.rows, [&](Offset row) {
    const auto& [columns, values] = rows[row];
    std::copy(columns.begin(), columns.end(), matrix.columns.data() + matrix.offsets[row]);
    std::copy(values.begin(), values.end(), matrix.values.data() + matrix.offsets[row]);
  });
  return matrix;
}

constexpr Offset kRowsPerTask = 256;

// append(row, entries, worker) adds the entries of one row.
template <class Append>
Csr build_rows(Index rows, Index cols, Append&& append) {
  Csr matrix = empty_rows(rows, cols);
  struct Piece {
    const Entries* source;
    Offset begin;
  };
  std::vector<Piece> pieces((rows + kRowsPerTask - 1) / kRowsPerTask);
  PerWorker<Entries> stores;
  parallel_ranges(rows, kRowsPerTask, [&](Offset begin, Offset end, int worker) {
    Entries& entries = stores.get(worker);
    const auto start = static_cast<Offset>(entries.columns.size());
    pieces[begin / kRowsPerTask] = {&entries, start};
    for (Offset row = begin; row < end; ++row) {
      const auto before = static_cast<Offset>(entries.columns.size());
      append(static_cast<Index>(row), entries, worker);
      matrix.offsets[row + 1] = static_cast<Offset>(entries.columns.size()) - before;
    }
    if (start == 0) {  // room for the rest, guessed from the first piece, spares many copies
      entries.columns.reserve(2 * entries.columns.size() * pieces.size());
      entries.values.reserve(2 * entries.values.size() * pieces.size());
    }
  });
  allocate_rows(matrix);
  parallel_ranges(rows, kRowsPerTask, [&](Offset begin, Offset end, int) {
    const auto [source, first] = pieces[begin / kRowsPerTask];
    const Offset target = matrix.offsets[begin], count = matrix.offsets[end] - target;
    std::copy_n(source->columns.data() + first, count, matrix.columns.data() + target);
    std::copy_n(source->values.data() + first, count, matrix.values.data() + target);
  });
  return matrix;
}

}  // namespace scattergrid::detail

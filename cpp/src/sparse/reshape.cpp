#include "sparse/reshape.hpp"

#include <cmath>
#include <stdexcept>
#include <string>

#include "sparse/rows.hpp"

namespace scattergrid::detail {
namespace {

constexpr Offset kGrain = 1024;

[[noreturn]] void reject_row(Offset row, const char* problem) {
  throw std::invalid_argument("row " + std::to_string(row) + " of A " + problem);
}

// Of a scaled row, with d the offset of an entry's point from the row's own.
struct RowMoments {
  double diagonal;
  double second, spread;  // the sums of a |d|^2 and of |a| |d|^2
};

template <int Dim>
RowMoments split_row(const CsrView& a, Index source, const double* centre, Points points,
                     const Index* places, Offset row, SplitRows& split) {
  const Offset begin = a.offsets[source], end = a.offsets[source + 1];
  const Index* const columns = a.columns;
  const double* const values = a.values;
  double size = 0, diagonal = 0, second = 0, spread = 0, first[Dim] = {};
  for (Offset k = begin; k < end; ++k) {
    double distance2 = 0;
    for (int axis = 0; axis < Dim; ++axis) {
      const double offset = points.data[Offset{columns[k]} * Dim + axis] - centre[axis];
      first[axis] += values[k] * offset;
      distance2 += offset * offset;
    }
    size += std::abs(values[k]);
    second += values[k] * distance2;
    spread += std::abs(values[k]) * distance2;
  }
  if (!(size > 0)) reject_row(source, "is empty, so the system is singular");
  const double scale = split.scales[row] = 1 / size;
  Offset inner = split.unknown.offsets[row], outer = split.given.offsets[row];
  Index* const inner_columns = split.unknown.columns.data();
  double* const inner_values = split.unknown.values.data();
  for (Offset k = begin; k < end; ++k) {
    const Index place = places[columns[k]];
    if (place >= 0) {
      inner_columns[inner] = place;
      inner_values[inner++] = values[k] * scale;
    } else {
      split.given.columns[outer] = columns[k];
      split.given.values[outer++] = values[k] * scale;
    }
    diagonal += (place == row) * values[k];
  }
  double first2 = 0;
  for (const double component : first) first2 += component * scale * component * scale;
  split.drift[row] = std::sqrt(first2);
  return {diagonal * scale, second * scale, spread * scale};
}

void find_strengths(const std::vector<RowMoments>& moments, int dim, Buffer<double>& strength) {
  // A diagonal that is less of its row than this may have either sign, so the majority decides.
  constexpr double kFirmDiagonal = 0.25;
  // Of the spread. The second moment is too small in a row that lacks its entries on the boundary.
  constexpr double kLeastSecond = 0.05;
  double total = 0;
  for (const RowMoments& own : moments) total += own.diagonal;
  const double usual = total > 0 ? -1 : 1;
  for (std::size_t i = 0; i < moments.size(); ++i) {
    const auto [diagonal, second, spread] = moments[i];
    const double sign = usual * diagonal > kFirmDiagonal ? -usual : usual;
    strength[i] = sign * std::max(sign * second, kLeastSecond * spread) / (2 * dim);
  }
}

}  // namespace

void check_matrix(const CsrView& a) {
  const auto check = [&](Offset row) {
    const Offset begin = a.offsets[row], end = a.offsets[row + 1];
    if (begin < 0 || begin > end || end > a.entries) reject_row(row, "has a broken index pointer");
    unsigned outside = 0, infinite = 0;
    for (Offset k = begin; k < end; ++k) {
      outside |= static_cast<unsigned>(a.columns[k]) >= static_cast<unsigned>(a.cols);
      infinite |= !std::isfinite(a.values[k]);
    }
    if (outside) reject_row(row, "has a column out of range");
    if (infinite) reject_row(row, "holds a NaN or an infinity");
  };
  parallel_for(a.rows, check, kGrain);
}

Buffer<double> lone_diagonals(const CsrView& a) {
  Buffer<double> diagonals(a.rows);
  parallel_for(a.rows, [&](Offset row) {
    double sum = 0;
    Offset k = a.offsets[row];
    for (; k < a.offsets[row + 1] && (a.columns[k] == row || a.values[k] == 0); ++k)
      sum += a.values[k];
    diagonals[row] = k == a.offsets[row + 1] ? sum : 0;
  });
  return diagonals;
}

SplitRows split_rows(const CsrView& a, const Buffer<Index>& rows, const Buffer<Index>& unknowns,
                     Points points, int dim) {
  if (rows.size() != unknowns.size() || points.count != a.cols || points.dim > 3) {
    throw std::invalid_argument("the matrix, its unknowns and their points do not match");
  }
  const auto count = static_cast<Index>(rows.size());
  Buffer<Index> places(a.cols, -1);
  for (Index i = 0; i < count; ++i) {
    if (rows[i] < 0 || rows[i] >= a.rows) reject_row(rows[i], "does not exist");
    places.at(unknowns[i]) = i;
  }
  SplitRows split{empty_rows(count, count), empty_rows(count, a.cols), Buffer<double>(count),
                  Buffer<double>(count), Buffer<double>(count)};
  std::vector<RowMoments> moments(count);
  const auto measure = [&](Offset row) {
    const Offset begin = a.offsets[rows[row]], end = a.offsets[rows[row] + 1];
    if (row + 8 < count) prefetch_row(a.offsets, a.columns, nullptr, rows[row + 8]);
    Offset given = 0;
    for (Offset k = begin; k < end; ++k) given += places[a.columns[k]] < 0;
    split.unknown.offsets[row + 1] = end - begin - given;
    split.given.offsets[row + 1] = given;
  };
  parallel_for(count, measure, kGrain);
  allocate_rows(split.unknown);
  allocate_rows(split.given);
  const auto fill = points.dim == 1 ? split_row<1> : points.dim == 2 ? split_row<2> : split_row<3>;
  parallel_for(
      count,
      [&](Offset row) {
        if (row + 4 < count) prefetch_row(a.offsets, a.columns, a.values, rows[row + 4]);
        moments[row] = fill(a, rows[row], points[unknowns[row]], points, places.data(), row, split);
      },
      kGrain);
  find_strengths(moments, dim, split.strength);
  return split;
}

Csr scale_rows(const Csr& a, const double* factors, double negligible) {
  Csr result = empty_rows(a.rows, a.cols);
  const auto count = [&](Offset row) {
    Offset kept = 0;
    for (Offset k = a.offsets[row]; k < a.offsets[row + 1]; ++k)
      kept += std::abs(a.values[k]) > negligible;
    result.offsets[row + 1] = kept;
  };
  parallel_for(a.rows, count);
  allocate_rows(result);
  parallel_for(a.rows, [&](Offset row) {
    for (Offset k = a.offsets[row], place = result.offsets[row]; k < a.offsets[row + 1]; ++k) {
      if (!(std::abs(a.values[k]) > negligible)) continue;
      result.columns[place] = a.columns[k];
      result.values[place++] = a.values[k] * factors[row];
    }
  });
  return result;
}

Csr transpose_scaled(const Csr& a, const double* factors, double negligible) {
  Csr result = empty_rows(a.cols, a.rows);
  for (std::size_t k = 0; k < a.columns.size(); ++k) {
    result.offsets[a.columns[k] + 1] += std::abs(a.values[k]) > negligible;
  }
  allocate_rows(result);
  Buffer<Offset> next(result.offsets.begin(), result.offsets.end() - 1);
  for (Index row = 0; row < a.rows; ++row) {
    for (Offset k = a.offsets[row]; k < a.offsets[row + 1]; ++k) {
      if (!(std::abs(a.values[k]) > negligible)) continue;
      const Offset place = next[a.columns[k]]++;
      result.columns[place] = row;
      result.values[place] = a.values[k] * factors[row];
    }
  }
  return result;
}

void renumber_columns(Csr& a, const Index* numbers, Index cols) {
  parallel_for(a.columns.size(), [&](Offset k) { a.columns[k] = numbers[a.columns[k]]; }, 1 << 16);
  a.cols = cols;
}

Csr stack_rows(const std::vector<const Csr*>& parts) {
  Csr result;
  std::size_t entries = 0;
  for (const Csr* part : parts) entries += part->values.size();
  result.columns.reserve(entries);
  result.values.reserve(entries);
  for (const Csr* part : parts) {
    const Offset base = result.offsets.back();
    for (Index row = 1; row <= part->rows; ++row)
      result.offsets.push_back(base + part->offsets[row]);
    result.columns.insert(result.columns.end(), part->columns.begin(), part->columns.end());
    result.values.insert(result.values.end(), part->values.begin(), part->values.end());
    result.rows += part->rows;
    result.cols = std::max(result.cols, part->cols);
  }
  return result;
}

}  // namespace scattergrid::detail

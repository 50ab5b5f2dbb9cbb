#include "fluxes/least_squares.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

namespace scattergrid::detail::cut {
namespace {

constexpr int kWidth = 4;  // columns are padded to a multiple of it
using Pack =
    double __attribute__((vector_size(2 * sizeof(double)), aligned(sizeof(double)), may_alias));

inline double inner(const double* a, const double* b, int size) {
  const Pack *x = reinterpret_cast<const Pack*>(a), *y = reinterpret_cast<const Pack*>(b);
  Pack even{}, odd{};
  for (int k = 0; k < size / 2; k += 2) {
    even += x[k] * y[k];
    odd += x[k + 1] * y[k + 1];
  }
  even += odd;
  return even[0] + even[1];
}

inline void subtract(double factor, const double* a, double* b, int size) {
  const Pack* const x = reinterpret_cast<const Pack*>(a);
  Pack* const y = reinterpret_cast<Pack*>(b);
  for (int k = 0; k < size / 2; k += 2) {
    y[k] -= factor * x[k];
    y[k + 1] -= factor * x[k + 1];
  }
}

int padded(int size) { return (size + kWidth - 1) / kWidth * kWidth; }

}  // namespace

void LeastSquares::fit(const double* table, const double* weights, int count, double radius,
                       int first, int end, const double* floors, double* map, int width) {
  const int terms = end - first, stride = padded(count + terms);
  columns_.assign(static_cast<std::size_t>(terms) * stride, 0.0);
  triangle_.assign(static_cast<std::size_t>(terms) * terms, 0.0);
  units_.resize(terms);
  double unit = 1;
  for (int k = 0, degree = 0; k < terms; units_[k++] = unit) {
    for (; degree < monomials_.degree_of(first + k); ++degree) unit /= radius;
  }
  const auto column = [&](int k) { return &columns_[static_cast<std::size_t>(k) * stride]; };
  for (int row = 0; row < count; ++row) {
    const double* const values = table + row * monomials_.size() + first;
    for (int k = 0; k < terms; ++k) column(k)[row] = weights[row] * values[k] * units_[k];
  }

  int rows = count;  // and then one for each ridge
  for (int k = 0; k < terms; ++k) {
    double* const own = column(k);
    double square = inner(own, own, padded(rows));
    for (int pass = 0; pass < 3; ++pass) {  // again only after heavy cancellation
      for (int j = 0; j < k; ++j) {
        const double share = inner(column(j), own, padded(rows));
        subtract(share, column(j), own, padded(rows));
        triangle_[j * terms + k] += share;
      }
      const double before = std::exchange(square, inner(own, own, padded(rows)));
      if (square > 1e-3 * before) break;
    }
    const double floor = floors[monomials_.degree_of(first + k)];
    if (square < floor * floor) {
      own[rows++] = std::sqrt(floor * floor - square);
      square = floor * floor;
    }
    const double inverse = triangle_[k * terms + k] = 1 / std::sqrt(square);
    for (int row = 0; row < rows; ++row) own[row] *= inverse;
  }

  for (int k = terms - 1; k >= 0; --k) {
    double* const own = column(k);
    for (int j = k + 1; j < terms; ++j)
      subtract(triangle_[k * terms + j], column(j), own, padded(count));
    for (int row = 0; row < count; ++row) own[row] *= triangle_[k * terms + k];
  }
  for (int k = 0; k < terms; ++k) {
    for (int row = 0; row < count; ++row)
      map[k * width + row] = column(k)[row] * weights[row] * units_[k];
  }
}

}  // namespace scattergrid::detail::cut

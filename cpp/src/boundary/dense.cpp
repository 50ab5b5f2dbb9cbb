#include "boundary/dense.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace scattergrid::detail {

// Jacobi's rotations, on the eigenvectors alone: the matrix is looked at through them.
Axes principal_axes(const std::array<Vec, 3>& matrix) {
  const auto between = [&](const Vec& a, const Vec& b) {
    return dot(a, {dot(matrix[0], b), dot(matrix[1], b), dot(matrix[2], b)});
  };
  std::array<Vec, 3> axes{Vec{1, 0, 0}, Vec{0, 1, 0}, Vec{0, 0, 1}};
  for (int turn = 0; turn < 15; ++turn) {
    Vec &a = axes[turn % 3], &b = axes[(turn + 1) % 3];
    const double off = between(a, b), gap = (between(b, b) - between(a, a)) / 2;
    if (off == 0) continue;
    const double tangent = off / (gap + std::copysign(std::hypot(gap, off), gap));
    const Vec turned = unit(a - b * tangent);
    b = unit(b + a * tangent);
    a = turned;
  }
  for (const int k : {0, 1, 0}) {
    if (between(axes[k + 1], axes[k + 1]) < between(axes[k], axes[k]))
      std::swap(axes[k], axes[k + 1]);
  }
  return {{between(axes[0], axes[0]), between(axes[1], axes[1]), between(axes[2], axes[2])}, axes};
}

// Gram-Schmidt in its modified form, taking the longest column each time.
std::vector<double> least_squares(std::vector<std::vector<double>> columns,
                                  std::vector<double> side) {
  const auto inner = [](const std::vector<double>& a, const std::vector<double>& b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
  };
  const std::size_t width = columns.size();
  columns.push_back(std::move(side));
  std::vector<double> squares(width), shares(width * (width + 1), 0.0), x(width, 0.0);
  for (std::size_t j = 0; j < width; ++j) squares[j] = inner(columns[j], columns[j]);
  const double least = 1e-28 * *std::max_element(squares.begin(), squares.end());
  std::vector<std::size_t> taken;
  while (true) {
    const std::size_t pivot = std::max_element(squares.begin(), squares.end()) - squares.begin();
    const double size = std::exchange(squares[pivot], -1);
    if (!(size > least)) break;
    taken.push_back(pivot);
    for (std::size_t j = 0; j <= width; ++j) {
      if (j < width && squares[j] < 0) continue;
      const double share = shares[pivot * (width + 1) + j] =
          inner(columns[pivot], columns[j]) / size;
      for (std::size_t i = 0; i < columns[j].size(); ++i)
        columns[j][i] -= share * columns[pivot][i];
      if (j < width) squares[j] = inner(columns[j], columns[j]);
    }
  }
  for (auto pivot = taken.rbegin(); pivot != taken.rend(); ++pivot) {
    const double* const own = &shares[*pivot * (width + 1)];
    x[*pivot] = own[width] - std::inner_product(x.begin(), x.end(), own, 0.0);
  }
  return x;
}

}  // namespace scattergrid::detail

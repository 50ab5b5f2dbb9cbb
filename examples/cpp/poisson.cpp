// Solves -lap u = 1 on the unit square, with u = 0 around it, by the five-point formula.
#include <cmath>
#include <cstdio>
#include <scattergrid/solver.hpp>
#include <vector>

int main() {
  const int side = 300, rows = side * side;
  const double h = 1.0 / (side + 1);
  std::vector<int> offsets{0}, columns;
  std::vector<double> values, xy, b(rows, h * h), u(rows, 0.0);
  for (int row = 0; row < rows; ++row) {
    const int i = row % side, j = row / side;
    xy.insert(xy.end(), {(i + 1) * h, (j + 1) * h});
    for (const int step : {-side, -1, 0, 1, side}) {
      const int column = row + step;
      if (column < 0 || column >= rows || std::abs(column % side - i) > 1) continue;
      columns.push_back(column);
      values.push_back(step == 0 ? 4 : -1);
    }
    offsets.push_back(columns.size());
  }
  const scattergrid::MatrixView a(rows, offsets.data(), columns.data(), values.data());
  const scattergrid::Multilevel levels(a, {xy.data(), rows, 2});
  const scattergrid::SolveReport report = levels.solve(b, u);

  const double middle = u[rows / 2 + side / 2];  // 0.073671 by Fourier series
  std::printf("%d cycles, residual %.1e, middle %.6f\n", report.cycles, report.residual, middle);
  return report.converged && report.cycles <= 12 && std::abs(middle - 0.073671) < 1e-5 ? 0 : 1;
}

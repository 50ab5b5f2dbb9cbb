// The public solver as an embedding program calls it, and what the core reads of its surroundings.
#include <Eigen/SparseCore>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <random>
#include <thread>

#include "cores.hpp"
#include "refusal.hpp"
#include "scattergrid/solver.hpp"

namespace {

using namespace scattergrid;
using Eigen::VectorXd;
using Matrix = Eigen::SparseMatrix<double, Eigen::RowMajor>;

constexpr int kSide = 40, kRows = kSide * kSide;
int failed = 0;

void check(bool condition, const char* what) {
  if (!condition) ++failed, std::cout << "FAILED: " << what << "\n";
}

// Diffusion with a drift, so that it is not its own transpose. It is singular unless `is_held`.
Matrix five_points(bool is_held) {
  std::vector<Eigen::Triplet<double>> entries;
  for (int row = 0; row < kRows; ++row) {
    for (const int step : {-kSide, -1, 1, kSide}) {
      const int column = row + step;
      const bool exists =
          column >= 0 && column < kRows && std::abs(column % kSide - row % kSide) < 2;
      const double weight = step == 1 ? 1.05 : 1;
      if (exists) entries.emplace_back(row, column, -weight);
      if (exists || is_held) entries.emplace_back(row, row, weight);
    }
  }
  Matrix a(kRows, kRows);
  a.setFromTriplets(entries.begin(), entries.end());
  return a;
}

void test_solver() {
  std::vector<double> xy;
  VectorXd exact(kRows);
  for (int row = 0; row < kRows; ++row) {
    xy.insert(xy.end(), {1.0 * (row % kSide), 1.0 * (row / kSide)});
    exact[row] = std::sin(0.1 * (row % kSide)) + 1e-3 * row;
  }
  exact.array() -= exact.mean();
  const Points points{xy.data(), kRows, 2};
  const Matrix a = five_points(true), singular = five_points(false);
  const VectorXd b = a * exact;
  const auto solves = [&](const Multilevel& levels, const VectorXd& side) {
    VectorXd u = VectorXd::Zero(kRows);
    const SolveReport report = levels.solve(side, u);
    return report.converged && report.cycles <= 12 && (u - exact).norm() < 1e-6;
  };
  const Multilevel levels(a, points);
  check(solves(levels, b), "an Eigen matrix by rows");
  check(solves({Eigen::SparseMatrix<double>(a), points}, b), "an Eigen matrix by columns");
  check(solves({singular, points}, singular * exact), "a singular matrix");
  std::vector<std::size_t> offsets(a.outerIndexPtr(), a.outerIndexPtr() + kRows + 1);
  std::vector<std::int64_t> columns(a.innerIndexPtr(), a.innerIndexPtr() + a.nonZeros());
  const MatrixView wide(kRows, offsets.data(), columns.data(), a.valuePtr());
  check(solves({wide, points}, b), "64-bit arrays");
  bool beside = false;
  std::thread other([&] { beside = solves(levels, b); });
  check(solves(levels, b), "a solver that is shared");
  other.join();
  check(beside, "the other thread's solve");

  VectorXd u = exact, z(kRows);
  check(levels.solve(b, u).cycles == 0, "a right guess takes no cycle");
  levels.apply(b, z);
  check((z - exact).norm() < 0.2 * exact.norm(), "one cycle is near the inverse");
  SolveOptions options;
  options.callback = [](int cycles, double) { return cycles < 2; };
  const SolveReport report = levels.solve(b.data(), u.setZero().data(), options);
  check(report.cancelled && !report.converged && report.cycles == 2, "the callback cancels");
  check((u - exact).norm() < 0.05 * exact.norm(), "and the progress is kept");
  check(levels.solve(b, u, {0.0, 200, {}}).at_rounding_floor, "tol = 0 ends at the floor");

  check(is_refused([&] { Multilevel(a, {xy.data(), kRows - 1, 2}); }), "too few points");
  columns[7] += std::int64_t{1} << 32;
  check(is_refused([&] { Multilevel(wide, points); }), "a column beyond 32 bits");
  VectorXd few(3);
  check(is_refused([&] { levels.apply(b, few); }), "a short vector");
  u[5] = NAN;
  check(is_refused([&] { static_cast<void>(levels.solve(b, u)); }), "a guess with a NaN");
}

void test_quota() {
  namespace fs = std::filesystem;
  const fs::path root =
      fs::temp_directory_path() / ("scattergrid" + std::to_string(std::random_device()()));
  const auto write = [&](const char* name, const char* text) {
    fs::create_directories((root / name).parent_path());
    std::ofstream(root / name) << text;
  };
  const auto quota = [&](const char* memberships) {
    write("memberships", memberships);
    return detail::cpu_quota(root / "memberships", root);
  };
  write("pod/job/cpu.max", "max 100000\n");
  check(quota("0::/pod/job\n") == 0, "no quota");
  write("pod/cpu.max", "250000 100000\n");
  check(quota("0::/pod/job\n") == 3, "a parent's quota, rounded up");
  write("cpu,cpuacct/cpu.cfs_quota_us", "50000\n");
  write("cpu,cpuacct/cpu.cfs_period_us", "100000\n");
  check(quota("5:cpuset:/pod\n3:cpu,cpuacct:/docker/a1\n") == 1, "version 1, in a container");
  fs::remove_all(root);
}

}  // namespace

int main() {
  test_solver();
  test_quota();
  return failed > 0;
}

// The C++ solver beside AMGCL, on five-point and seven-point matrices, to a residual of 1e-10.
//
// AMGCL's headers are in the source package of pyamgcl 1.0.0, and need Boost's. With the package
// installed:
//   g++ -O3 -march=native -DNDEBUG -fopenmp -I AMGCL -I PACKAGE/include amgcl.cpp
//   PACKAGE/lib/libscattergrid_core.a
// With --tiny it solves small matrices, and only looks for errors. Without AMGCL it times our side.
#if __has_include(<amgcl/amg.hpp>) && __has_include(<boost/range.hpp>)
#define HAS_AMGCL
#include <boost/range.hpp>
// AMGCL relies on that being included first.
#include <amgcl/adapter/crs_tuple.hpp>
#include <amgcl/amg.hpp>
#include <amgcl/coarsening/ruge_stuben.hpp>
#include <amgcl/coarsening/smoothed_aggregation.hpp>
#include <amgcl/make_solver.hpp>
#include <amgcl/relaxation/spai0.hpp>
#include <amgcl/solver/cg.hpp>
#endif
#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <scattergrid/solver.hpp>
#include <string>
#include <vector>

namespace {

struct Problem {
  Problem(int side, int dimensions) : dim(dimensions), rows(std::pow(side, dim)), b(rows, 1.0) {
    for (int row = 0; row < rows; ++row) {
      add(row, 2 * dim);
      for (int axis = 0, step = 1; axis < dim; ++axis, step *= side) {
        const int place = row / step % side;
        points.push_back(place);
        if (place > 0) add(row - step, -1);
        if (place < side - 1) add(row + step, -1);
      }
      offsets.push_back(columns.size());
    }
  }

  void add(int column, double value) {
    columns.push_back(column);
    values.push_back(value);
  }

  int dim, rows;
  std::vector<int> offsets{0}, columns;
  std::vector<double> values, points, b;
};

// Prints the cycles and the best of three times, and returns that, or infinity for no convergence.
template <class Solve>
double timed(const Problem& problem, Solve&& solve) {
  double best = INFINITY;
  int cycles = 0;
  for (int run = 0; run < 3; ++run) {
    std::vector<double> u(problem.rows, 0.0);
    const auto start = std::chrono::steady_clock::now();
    if ((cycles = solve(u)) < 0) break;
    best = std::min(
        best, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  }
  std::printf(" %d, %.3f s |", cycles, best);
  return best;
}

#ifdef HAS_AMGCL
template <class Coarsening>
double theirs(const Problem& p) {
  using Backend = amgcl::backend::builtin<double>;
  using Solver = amgcl::make_solver<amgcl::amg<Backend, Coarsening, amgcl::relaxation::spai0>,
                                    amgcl::solver::cg<Backend>>;
  return timed(p, [&](std::vector<double>& u) {
    typename Solver::params options;
    options.solver.tol = 1e-10;
    const auto report = Solver(boost::tie(p.rows, p.offsets, p.columns, p.values), options)(p.b, u);
    return boost::get<1>(report) <= 1e-10 ? static_cast<int>(boost::get<0>(report)) : -1;
  });
}

void compare(const Problem& p, double own) {
  const double aggregation = theirs<amgcl::coarsening::smoothed_aggregation>(p);
  std::printf(" %.2f |\n", std::min(aggregation, theirs<amgcl::coarsening::ruge_stuben>(p)) / own);
}
#else
void compare(const Problem&, double) { std::puts(" missing | missing | |"); }
#endif

}  // namespace

int main(int count, char** arguments) {
  const int shrink = count > 1 && std::string(arguments[1]) == "--tiny" ? 4 : 1;
  std::puts("| rows | ours: cycles, time | aggregation | Ruge-Stuben | times as fast |");
  std::puts("|---|---|---|---|---|");
  for (const auto& [side, dim] : {std::pair(300, 2), {600, 2}, {60, 3}}) {
    const Problem p(side / shrink, dim);
    std::printf("| %d in %dD |", p.rows, dim);
    const double own = timed(p, [&](std::vector<double>& u) {
      const scattergrid::MatrixView a(p.rows, p.offsets.data(), p.columns.data(), p.values.data());
      const auto report =
          scattergrid::Multilevel(a, {p.points.data(), p.rows, p.dim}).solve(p.b, u);
      return report.converged ? report.cycles : -1;
    });
    compare(p, own);
    if (std::isinf(own)) return 1;
  }
}

#include "scattergrid/solver.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>
#include <mutex>
#include <string>

#include "multilevel/rules.hpp"
#include "solver/gcr.hpp"

namespace scattergrid {
namespace {

using namespace detail;

// A number that does not fit becomes -1, which the check of the matrix then names.
template <class To>
Buffer<To> converted(const void* data, bool is_wide, Offset count) {
  Buffer<To> numbers(count);
  for (Offset i = 0; i < count; ++i) {
    std::int64_t wide = 0;
    std::int32_t narrow = 0;
    if (is_wide) std::memcpy(&wide, static_cast<const char*>(data) + 8 * i, 8);
    if (!is_wide) std::memcpy(&narrow, static_cast<const char*>(data) + 4 * i, 4);
    wide += narrow;
    numbers[i] = wide >= 0 && wide <= std::numeric_limits<To>::max() ? static_cast<To>(wide) : -1;
  }
  return numbers;
}

void require_finite(const double* values, Index count, const std::string& name) {
  const double* const bad =
      std::find_if(values, values + count, [](double x) { return !std::isfinite(x); });
  if (bad < values + count) {
    throw std::invalid_argument(name + " must be finite, but row " + std::to_string(bad - values) +
                                " is not");
  }
}

}  // namespace

class Multilevel::Levels {
 public:
  Levels(const CsrView& a, Points points)
      : system(a, points), aggregates(Hierarchy::of_aggregates(system)) {
    first();
  }

  const Hierarchy& first() const { return aggregates ? *aggregates : hierarchy(0); }

  // The stronger ones are made when they are first needed.
  const Hierarchy& hierarchy(int number) const {
    const std::lock_guard<std::mutex> lock(mutexes_[number]);
    if (!hierarchies_[number]) hierarchies_[number].emplace(system, kDropTolerances[number]);
    return *hierarchies_[number];
  }

  // The integral of the part of b that the column took up, over that of |b|.
  double incompatibility(const Values& b, double shift) const {
    const Values weights =
        system.row_weights(b.size() > 1 ? coarsen(system.points.view()).spacing : b);
    double taken = 0, size = 0;
    for (std::size_t i = 0; i < b.size(); ++i) {
      taken += shift * weights[i] * system.column[i];
      size += std::abs(weights[i] * b[i]);
    }
    return size > 0 ? std::min(std::abs(taken) / size, 1.0) : 0;
  }

  const System system;
  const std::optional<Hierarchy> aggregates;

 private:
  mutable std::mutex mutexes_[3];
  mutable std::optional<Hierarchy> hierarchies_[3];
};

Multilevel::Multilevel(MatrixView a, Points points) {
  check_points(points, "points");
  if (points.dim > 3) throw std::invalid_argument("the points must be in 1D, 2D or 3D");
  if (a.rows_ != points.count || a.cols_ != points.count || points.count == 0) {
    throw std::invalid_argument("A must have one row and one column for each of the " +
                                std::to_string(points.count) + " points, and at least one");
  }
  const auto count = static_cast<Index>(points.count);
  Csr own{count, count, converted<Offset>(a.offsets_.data, a.offsets_.is_wide, count + 1), {}, {}};
  if (own.offsets[0] != 0) throw std::invalid_argument("the offsets of A must start at 0");
  const Offset entries = std::max<Offset>(own.offsets.back(), 0);
  own.columns = converted<Index>(a.columns_.data, a.columns_.is_wide, entries);
  const auto view = [&](const double* values) {
    return CsrView{count, count, own.offsets.data(), own.columns.data(), values, entries};
  };
  check_matrix(view(a.values_));
  if (a.is_by_columns_) {
    own.values.assign(a.values_, a.values_ + entries);
    own = transpose(own);
  }
  levels_ = std::make_shared<const Levels>(view(a.is_by_columns_ ? own.values.data() : a.values_),
                                           points);
}

Index Multilevel::rows() const { return static_cast<Index>(levels_->system.diagonals.size()); }

SolveReport Multilevel::solve(const double* b, double* u, const SolveOptions& options) const {
  if (!(options.tol >= 0) || options.max_cycles < 1) {
    throw std::invalid_argument("tol must not be negative, and max_cycles must be at least 1");
  }
  require_finite(b, rows(), "b");
  require_finite(u, rows(), "the guess u");
  const System& system = levels_->system;
  const bool floats = !system.column.empty();
  Values answer(u, u + rows()), side = system.right_side(b, answer.data()), guess;
  require_finite(side.data(), side.size(), "b, once it is scaled,");
  // A power of two changes no digit, and keeps the squares in the norms in range.
  const double unit = largest_of(side) > 0 ? std::ldexp(1.0, std::ilogb(largest_of(side))) : 1;
  for (double& value : side) value /= unit;
  for (const Index row : system.unknowns) guess.push_back(u[row] / unit);
  const double level = floats ? mean_of(guess) : 0;
  for (double& value : guess) value -= level;

  Gcr iteration(system, side, std::move(guess), options);
  double fallback = 0;
  if (levels_->aggregates) iteration.accelerate(*levels_->aggregates, kPatience[0]);
  for (int number = 0; number < 3 && !iteration.is_finished(); ++number) {
    const Hierarchy& hierarchy = levels_->hierarchy(number);
    if (&hierarchy != &levels_->first()) fallback = kDropTolerances[number];
    iteration.accelerate(hierarchy, kPatience[number]);
    if (hierarchy.is_exact()) break;
  }
  SolveReport report = iteration.report();
  report.fallback = fallback;
  const double shift = floats ? mean_of(iteration.u()) : 0;
  if (floats) report.incompatibility = levels_->incompatibility(side, shift);
  report.converged &= report.incompatibility <= std::max(100 * options.tol, 1e-9);
  for (std::size_t i = 0; i < side.size(); ++i) {
    answer[system.unknowns[i]] = (iteration.u()[i] - shift) * unit;
  }
  std::copy(answer.begin(), answer.end(), u);
  return report;
}

void Multilevel::apply(const double* r, double* z) const {
  const System& system = levels_->system;
  const Values values = levels_->first().cycle(system.right_side(r, z));
  const double shift = system.column.empty() ? 0 : mean_of(values);
  for (std::size_t i = 0; i < values.size(); ++i) z[system.unknowns[i]] = values[i] - shift;
}

}  // namespace scattergrid

#include "multilevel/aggregation.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>

#include "multilevel/rules.hpp"
#include "sparse/reshape.hpp"
#include "sparse/rows.hpp"

namespace scattergrid::detail {
namespace {

constexpr double kStrongShare = 0.25;  // of the largest conductance of a row
constexpr double kDamping = 0.8;       // of the Jacobi step that smooths the interpolation
// The coarse functions are rougher than the error, so a Galerkin correction falls short of it.
constexpr double kOvercorrection = 1.08;
constexpr Index kNoAggregate = -1;

// The matrix as a network. Entry k of a row has the conductance factors[row] * values[k], which is
// negative for the diagonal.
class Network {
 public:
  Network(const Csr& a, const double* weights) : a_(a), factors_(a.rows), largest_(a.rows) {
    parallel_for(a.rows, [&](Offset row) {
      const double diagonal = diagonal_of(a, row);
      const double factor = factors_[row] = -std::copysign(weights[row], diagonal);
      double largest = 0, sum = 0;
      for (Offset k = a.offsets[row]; k < a.offsets[row + 1]; ++k) {
        const double conductance = std::max(0.0, factor * a.values[k] * (a.columns[k] != row));
        largest = std::max(largest, conductance);
        sum += conductance;
      }
      largest_[row] = sum > kIsolated * -factor * diagonal ? largest : INFINITY;
    });
  }

  // Greedily makes aggregates of a root and all that are tied to it. Returns each row's aggregate.
  Buffer<Index> seed(Buffer<Index>& roots) const {
    Buffer<Index> seeds(a_.rows, kNoAggregate);
    for (Index row = 0; row < a_.rows; ++row) {
      if (row % 65536 == 0) check_interrupt();
      if (seeds[row] != kNoAggregate) continue;
      const Offset begin = a_.offsets[row], end = a_.offsets[row + 1];
      bool has_ties = false, meets_another = false;
      for (Offset k = begin; k < end; ++k) {
        const bool tied = is_tie(row, k);
        has_ties |= tied;
        meets_another |= tied & (seeds[a_.columns[k]] != kNoAggregate);
      }
      if (!has_ties || meets_another) continue;
      seeds[row] = static_cast<Index>(roots.size());
      for (Offset k = begin; k < end; ++k) {
        if (is_tie(row, k)) seeds[a_.columns[k]] = seeds[row];
      }
      roots.push_back(row);
    }
    return seeds;
  }

  // A row that is left over joins the aggregate that it is best tied to. One with no ties follows
  // its best conductor, whose own best is larger still, so that the walk ends.
  Index join(Index row, const Buffer<Index>& seeds) const {
    while (seeds[row] == kNoAggregate && !is_isolated(row)) {
      Index tied = row, strongest = row;
      double best = 0;
      for (Offset k = a_.offsets[row]; k < a_.offsets[row + 1]; ++k) {
        const Index other = a_.columns[k];
        const double own = conductance(row, k);
        if (own == largest_[row] && largest_[other] > own) strongest = other;
        if (own > best && is_tie(row, k) && seeds[other] != kNoAggregate) tied = other, best = own;
      }
      if (tied == row && strongest == row) break;
      row = tied != row ? tied : strongest;
    }
    return seeds[row];
  }

  // One Jacobi step on the aggregates' indicator functions, along the row's strong entries. What
  // the row loses to given values counts as a neighbour whose value is zero.
  void interpolate(Index row, const Buffer<Index>& aggregates, Entries& entries) const {
    if (is_isolated(row)) return;
    const Offset begin = a_.offsets[row], end = a_.offsets[row + 1];
    const std::size_t start = entries.columns.size();
    entries.resize(start + end - begin + 1);
    Index* const columns = entries.columns.data() + start;
    double* const values = entries.values.data() + start;
    columns[0] = aggregates[row];
    values[0] = 0;
    int count = columns[0] != kNoAggregate;
    double strong = 0, loss = 0;
    for (Offset k = begin; k < end; ++k) {
      const double own = conductance(row, k);
      loss -= own;
      if (own < kStrongShare * largest_[row]) continue;
      strong += own;
      const Index column = columns[count] = aggregates[a_.columns[k]];
      values[count] = 0;
      int place = 0;
      while (columns[place] != column) ++place;
      values[place] += own;
      count += (place == count) & (column != kNoAggregate);
    }
    const double scale = kDamping / (strong + std::max(loss, 0.0));
    for (int i = 0; i < count; ++i) values[i] *= scale;
    if (aggregates[row] != kNoAggregate) values[0] += 1 - kDamping;
    entries.resize(start + count);
  }

 private:
  bool is_isolated(Index row) const { return std::isinf(largest_[row]); }
  double conductance(Index row, Offset k) const { return factors_[row] * a_.values[k]; }

  // Strong for both of its ends, so that no aggregate joins two good conductors through a poor one.
  bool is_tie(Index row, Offset k) const {
    const Index other = a_.columns[k];
    return (other != row) &
           (conductance(row, k) >= kStrongShare * std::max(largest_[row], largest_[other]));
  }

  const Csr& a_;
  Buffer<double> factors_;
  Buffer<double> largest_;  // conductance of each row, or infinity if it needs no coarse correction
};

}  // namespace

bool is_dominant_m_matrix(const Csr& a) {
  constexpr double kRounding = 1e-10;  // of the diagonal
  std::atomic<bool> holds{true};
  parallel_for(a.rows, [&](Offset row) {
    if (!holds) return;
    const double diagonal = diagonal_of(a, row), sign = std::copysign(1.0, diagonal);
    double sum = 0, like = 0;  // of all entries, and of the others that have the diagonal's sign
    for (Offset k = a.offsets[row]; k < a.offsets[row + 1]; ++k) {
      sum += sign * a.values[k];
      like += std::max(0.0, sign * a.values[k] * (a.columns[k] != row));
    }
    if (!(std::max(like, -sum) < kRounding * std::abs(diagonal))) holds = false;
  });
  return holds;
}

std::optional<AggregateLevel> aggregate(const Csr& a, const double* weights) {
  const Network network(a, weights);
  Buffer<Index> roots, aggregates(a.rows);
  const Buffer<Index> seeds = network.seed(roots);
  if (roots.size() < 2) return {};
  parallel_for(a.rows, [&](Offset row) { aggregates[row] = network.join(row, seeds); });
  const Csr up = build_rows(a.rows, roots.size(), [&](Index row, Entries& entries, int) {
    network.interpolate(row, aggregates, entries);
  });
  const Csr down = transpose_scaled(up, weights, 0);
  return AggregateLevel{std::move(roots), Relaxation(a), SlicedMatrix(down, 1),
                        SlicedMatrix(up, kOvercorrection), galerkin_product(down, a, up)};
}

}  // namespace scattergrid::detail

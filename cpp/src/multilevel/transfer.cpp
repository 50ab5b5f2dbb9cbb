#include "multilevel/transfer.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "multilevel/coarsen.hpp"
#include "multilevel/rules.hpp"
#include "multilevel/strength.hpp"
#include "scattergrid/weights.hpp"
#include "sparse/reshape.hpp"
#include "sparse/rows.hpp"

namespace scattergrid::detail {
namespace {

// The step to continuous functions, if many points coincide. Such are next to each other.
std::optional<Transfer> merge_repeats(Points points, int dim) {
  Buffer<Index> firsts, places;
  for (Index row = 0; row < points.count; ++row) {
    if (row == 0 || !std::equal(points[row - 1], points[row], points[row])) firsts.push_back(row);
    places.push_back(static_cast<Index>(firsts.size()) - 1);
  }
  if (firsts.size() < 2 || firsts.size() >= kMostKept * points.count) return {};
  Transfer step{{}, take(points, firsts), empty_rows(places.size(), firsts.size())};
  const Buffer<double> spacing = coarsen_within(step.points.view(), dim).spacing;
  firsts.push_back(static_cast<Index>(points.count));
  for (const Index place : places) {
    const double copies = firsts[place + 1] - firsts[place];
    step.spacing.push_back(spacing[place] / std::pow(copies, 1.0 / dim));
  }
  std::iota(step.interpolation.offsets.begin(), step.interpolation.offsets.end(), 0);
  step.interpolation.columns = places;
  step.interpolation.values.assign(places.size(), 1.0);
  return step;
}

}  // namespace

Transfer next_transfer(Points points, const Csr& a, int dim) {
  if (std::optional<Transfer> merged = merge_repeats(points, dim)) return std::move(*merged);
  auto [kept, spacing] = coarsen_within(points, dim);
  const int size = std::min<int>(kInterpolationNodes[dim], kept.size());
  Csr p = weight_matrix(take(points, kept).view(), points, {Term{}}, {0, size, 1});
  StrongInterpolation strong = keep_strong_connections(a, points, spacing.data(), kept, p);
  if (kept.size() + strong.promoted.size() < kMostKept * points.count) {
    kept.insert(kept.end(), strong.promoted.begin(), strong.promoted.end());
    Buffer<Index> numbers = kept;
    std::sort(kept.begin(), kept.end());
    for (Index& row : numbers) row = std::lower_bound(kept.begin(), kept.end(), row) - kept.begin();
    p = std::move(strong.interpolation);
    renumber_columns(p, numbers.data(), p.cols);
  }
  return {std::move(spacing), take(points, kept), std::move(p)};
}

}  // namespace scattergrid::detail

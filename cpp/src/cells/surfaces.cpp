#include "cells/surfaces.hpp"

#include <algorithm>

namespace scattergrid::detail::cut {

// Gaussian elimination on the table of functions by points, each time at the point where the next
// function is largest. These are Leja points, which keep the new weights small.
void RuleCompressor::compress(const Monomials& monomials, const Vec& centre,
                              std::vector<WallPoint>& rule) {
  constexpr double kDependent = 1e-11;  // what is left of a function that the others span
  const int count = static_cast<int>(rule.size()), terms = monomials.size();
  const int functions = terms + monomials.dim();
  if (count <= terms) return;
  double radius2 = 0;
  for (const WallPoint& own : rule) radius2 = std::max(radius2, square(own.point - centre));
  const double scale = radius2 > 0 ? 1 / std::sqrt(radius2) : 0;
  table_.resize(static_cast<std::size_t>(functions) * count);
  values_.resize(functions);
  for (int k = 0; k < count; ++k) {
    monomials.evaluate((rule[k].point - centre) * scale, values_.data());
    store(rule[k].normal, monomials.dim(), &values_[terms]);
    for (int f = 0; f < functions; ++f) table_[f * count + k] = values_[f];
  }

  pivots_.clear();
  for (int f = 0; f < functions; ++f) {
    double* const row = &table_[f * count];
    for (const auto& [earlier, point] : pivots_) {
      const double factor = row[point];
      const double* const other = &table_[earlier * count];
      for (int k = 0; k < count; ++k) row[k] -= factor * other[k];
    }
    const auto is_smaller = [](double a, double b) { return std::abs(a) < std::abs(b); };
    const int point = static_cast<int>(std::max_element(row, row + count, is_smaller) - row);
    const double pivot = row[point];
    if (std::abs(pivot) < kDependent) continue;
    for (int k = 0; k < count; ++k) row[k] /= pivot;
    pivots_.emplace_back(f, point);
  }

  // Each row is now 1 at its own point, and 0 at those of the rows before it.
  kept_.resize(pivots_.size());
  for (int i = static_cast<int>(pivots_.size()) - 1; i >= 0; --i) {
    const double* const row = &table_[pivots_[i].first * count];
    double weight = 0;
    for (int k = 0; k < count; ++k) weight += row[k] * rule[k].weight;
    for (std::size_t j = i + 1; j < pivots_.size(); ++j) {
      weight -= row[pivots_[j].second] * kept_[j].weight;
    }
    kept_[i] = rule[pivots_[i].second];
    kept_[i].weight = weight;
  }
  rule.swap(kept_);
}

}  // namespace scattergrid::detail::cut

#include "sparse/vectors.hpp"

#include "parallel.hpp"

namespace scattergrid::detail {
namespace {

constexpr Offset kStretch = 2048;  // this much of x stays in the first-level cache

double dot(const double* a, const double* b, Offset size) {
  constexpr int kSums = 8;
  double sums[kSums] = {}, total = 0;
  Offset i = 0;
  for (; i + kSums <= size; i += kSums) {
    for (int k = 0; k < kSums; ++k) sums[k] += a[i + k] * b[i + k];
  }
  for (; i < size; ++i) total += a[i] * b[i];
  for (const double sum : sums) total += sum;
  return total;
}

}  // namespace

std::vector<double> dots(const std::vector<const double*>& vectors, const double* x, Offset size) {
  const std::size_t count = vectors.size();
  std::vector<double> parts((size + kStretch - 1) / kStretch * count), totals(count);
  parallel_ranges(size, kStretch, [&](Offset begin, Offset end, int) {
    for (std::size_t i = 0; i < count; ++i) {
      parts[begin / kStretch * count + i] = dot(vectors[i] + begin, x + begin, end - begin);
    }
  });
  for (std::size_t i = 0; i < parts.size(); ++i) totals[i % count] += parts[i];
  return totals;
}

void add_combination(const std::vector<const double*>& vectors, const double* factors, double* x,
                     Offset size) {
  parallel_ranges(size, kStretch, [&](Offset begin, Offset end, int) {
    for (std::size_t i = 0; i < vectors.size(); ++i) {
      const double* const vector = vectors[i];
      const double factor = factors[i];
      for (Offset k = begin; k < end; ++k) x[k] += factor * vector[k];
    }
  });
}

}  // namespace scattergrid::detail

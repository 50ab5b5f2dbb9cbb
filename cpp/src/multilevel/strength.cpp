#include "multilevel/strength.hpp"

#include <algorithm>
#include <cmath>

#include "multilevel/rules.hpp"
#include "point_tools.hpp"
#include "sparse/rows.hpp"

namespace scattergrid::detail {
namespace {

constexpr double kStrong = 0.02;   // of the second largest entry off the diagonal
constexpr double kFarthest = 1.9;  // from a coarse point, in spacings
constexpr int kMostLinks = 3;
constexpr int kMostRows = 40;  // that one walk reads
constexpr int kMostSources = 8;

// Returns the size above which an entry of the row is a link, or infinity for an isolated row.
double link_threshold(const Csr& a, Offset row) {
  double first = 0, second = 0, sum = 0, diagonal = 0;
  for (Offset k = a.offsets[row]; k < a.offsets[row + 1]; ++k) {
    const double size = a.columns[k] == row ? 0 : std::abs(a.values[k]);
    diagonal += std::abs(a.values[k]) - size;
    second = std::max(second, std::min(first, size));
    first = std::max(first, size);
    sum += size;
  }
  return sum <= kIsolated * diagonal ? INFINITY : kStrong * std::max(second, kStrong * first);
}

// The first few coarse points that a row links to, by their places.
struct CoarseLinks {
  static constexpr int kMost = 8;
  Index places[kMost];

  void list(const Csr& a, Offset row, double threshold, const Index* place_of) {
    Index found[kMost + 1];
    int count = 0;
    for (Offset k = a.offsets[row]; k < a.offsets[row + 1]; ++k) {
      found[count] = place_of[a.columns[k]];
      count += (found[count] >= 0) & (std::abs(a.values[k]) > threshold) & (count < kMost);
    }
    for (int i = 0; i < kMost; ++i) places[i] = i < count ? found[i] : -1;
  }

  bool has(Index place) const {
    int found = 0;
    for (const Index own : places) found += own == place;
    return found != 0;
  }
};

// Calls visit(column), perhaps again, for what a row depends on, until that returns false.
template <class Visit>
void walk(const Csr& a, const Buffer<double>& thresholds, Index start, Visit&& visit) {
  Index queue[kMostRows] = {start};
  int next = 0, count = 1;
  for (int links = 1; links <= kMostLinks; ++links) {
    const int begin = next, end = count;
    for (int pass = 0; pass < 2 - (links == kMostLinks); ++pass) {  // queue only if need be
      for (next = begin; next < end; ++next) {
        const Index row = queue[next];
        for (Offset k = a.offsets[row]; k < a.offsets[row + 1]; ++k) {
          const Index column = a.columns[k];
          if (!(std::abs(a.values[k]) > thresholds[row])) continue;
          if (pass == 0) {
            if (!visit(column)) return;
          } else if (count < kMostRows && column < a.rows &&
                     std::find(queue, queue + count, column) == queue + count) {
            queue[count++] = column;
          }
        }
      }
    }
  }
}

using Near = std::vector<std::pair<double, Index>>;  // squared distances and columns

// The spline r with a constant, as in the interpolation that is being restricted.
void add_weights(Points points, const Near& near, const Buffer<Index>& places, Entries& entries) {
  const int n = static_cast<int>(near.size());
  const double scale = 1 / std::sqrt(near.back().first + 1e-300);
  double m[kMostSources + 1][kMostSources + 2] = {};
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < n; ++j) {
      const double* const other = points[near[j].second];
      m[i][j] = scale * std::sqrt(squared_distance(points[near[i].second], other, points.dim));
    }
    m[i][i] = -1e-6;  // sources may coincide
    m[i][n] = m[n][i] = 1;
    m[i][n + 1] = scale * std::sqrt(near[i].first);
  }
  m[n][n + 1] = 1;
  for (int j = 0; j <= n; ++j) {
    int pivot = j;
    for (int i = j; i <= n; ++i) pivot = std::abs(m[i][j]) > std::abs(m[pivot][j]) ? i : pivot;
    std::swap(m[j], m[pivot]);
    for (int i = 0; i <= n; ++i) {
      const double factor = i == j ? 0 : m[i][j] / m[j][j];
      for (int k = j; k <= n + 1; ++k) m[i][k] -= factor * m[j][k];
    }
  }
  for (int i = 0; i < n; ++i) entries.add(places[near[i].second], m[i][n + 1] / m[i][i]);
}

}  // namespace

StrongInterpolation keep_strong_connections(const Csr& a, Points points, const double* spacing,
                                            const Buffer<Index>& sources,
                                            const Csr& interpolation) {
  const Csr& p = interpolation;
  Buffer<Index> places(a.cols, -1);  // among the coarse points
  for (Index place = 0; place < p.cols; ++place) places[sources[place]] = place;
  Buffer<double> thresholds(a.rows);
  Buffer<CoarseLinks> links(a.rows);
  const auto measure = [&](Offset row) {
    thresholds[row] = link_threshold(a, row);
    links[row].list(a, row, thresholds[row], places.data());
  };
  parallel_for(a.rows, measure, 1024);

  Buffer<char> is_troubled(a.rows, 0);
  const auto inspect = [&](Offset row) {
    if (std::isinf(thresholds[row]) || places[row] >= 0) return;
    Index missing[kMostSources];
    int count = 0;
    for (Offset k = p.offsets[row]; k < p.offsets[row + 1] && count < kMostSources; ++k) {
      if (std::abs(p.values[k]) <= kNegligibleWeight || links[row].has(p.columns[k])) continue;
      // Nearly always a neighbour links to the source, which spares the walk.
      Offset via = a.offsets[row];
      for (; via < a.offsets[row + 1]; ++via) {
        const Index other = std::min(a.columns[via], a.rows - 1);
        const bool is_link =
            (std::abs(a.values[via]) > thresholds[row]) & (other == a.columns[via]);
        if (is_link & links[other].has(p.columns[k])) break;
      }
      if (via == a.offsets[row + 1]) missing[count++] = sources[p.columns[k]];
    }
    if (count == 0) return;
    walk(a, thresholds, static_cast<Index>(row), [&](Index column) {
      if (places[column] < 0) return true;
      count = static_cast<int>(std::remove(missing, missing + count, column) - missing);
      return count > 0;
    });
    is_troubled[row] = count > 0;
  };
  parallel_for(a.rows, inspect, 512);

  const auto find_coarse = [&](Index row, Near& near) {
    near.clear();
    walk(a, thresholds, row, [&](Index column) {
      if (places[column] >= 0) {
        near.emplace_back(squared_distance(points[row], points[column], points.dim), column);
      }
      return true;
    });
    std::sort(near.begin(), near.end());
    near.erase(std::unique(near.begin(), near.end()), near.end());
  };
  StrongInterpolation result;
  Near near;
  for (Index row = 0; row < a.rows; ++row) {
    if (row % 4096 == 0) check_interrupt();
    if (!is_troubled[row]) continue;
    find_coarse(row, near);
    if (!near.empty() && near[0].first <= std::pow(kFarthest * spacing[row], 2)) continue;
    places[row] = p.cols + static_cast<Index>(result.promoted.size());
    result.promoted.push_back(row);
  }

  PerWorker<Near> lists;
  const auto cols = p.cols + static_cast<Index>(result.promoted.size());
  result.interpolation = build_rows(a.rows, cols, [&](Index row, Entries& entries, int worker) {
    if (places[row] >= 0) return entries.add(places[row], 1);
    const Offset begin = p.offsets[row], length = p.offsets[row + 1] - begin;
    if (!is_troubled[row]) {
      for (Offset k = begin; k < begin + length; ++k) entries.add(p.columns[k], p.values[k]);
      return;
    }
    Near& own = lists.get(worker);
    find_coarse(row, own);
    own.resize(std::min<Offset>({static_cast<Offset>(own.size()), length, kMostSources}));
    add_weights(points, own, places, entries);
  });
  return result;
}

}  // namespace scattergrid::detail

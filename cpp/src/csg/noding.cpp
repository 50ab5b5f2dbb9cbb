#include "csg/noding.hpp"

#include <numeric>
#include <utility>

#include "csg/contact.hpp"
#include "parallel.hpp"

namespace scattergrid::detail {
namespace {

constexpr Offset kSegmentsInTask = 256;

BoxTree tree_of(const std::vector<Vec>& points, const std::vector<Index>& rows) {
  std::vector<AlignedBox> boxes;
  for (const Index row : rows) boxes.push_back({points[row], points[row]});
  return BoxTree(std::move(boxes));
}

std::vector<Vec> crossings_among(const std::vector<Vec>& points,
                                 const std::vector<IndexPair>& segments, Index count,
                                 double tolerance) {
  std::vector<AlignedBox> boxes;
  for (Index i = 0; i < count; ++i) {
    boxes.push_back(
        AlignedBox::around({points[segments[i][0]], points[segments[i][1]]}, tolerance));
  }
  const BoxTree tree(std::move(boxes));
  std::vector<std::vector<Vec>> found(count / kSegmentsInTask + 1);
  const auto cross_later = [&](Offset i) {
    const Vec &a = points[segments[i][0]], &b = points[segments[i][1]];
    tree.overlapping(tree[static_cast<Index>(i)], BoxTree::kNoOwner, [&](Index j) {
      const Vec &c = points[segments[j][0]], &d = points[segments[j][1]];
      if (j <= i || a == c || a == d || b == c || b == d) return;
      if (const auto point = crossing_of(a, b, c, d, tolerance)) {
        found[i / kSegmentsInTask].push_back(*point);
      }
    });
  };
  parallel_for(count, cross_later, kSegmentsInTask);
  std::vector<Vec> all;
  for (const auto& own : found) all.insert(all.end(), own.begin(), own.end());
  return all;
}

// Each point that is still its own takes the later ones within the tolerance.
std::vector<Index> weld_points(const std::vector<Vec>& points, const std::vector<Index>& rows,
                               const BoxTree& tree, double tolerance) {
  std::vector<Index> welded(points.size());
  std::iota(welded.begin(), welded.end(), 0);
  for (const Index row : rows) {
    if (welded[row] != row) continue;
    tree.overlapping(AlignedBox::around({points[row]}, tolerance), BoxTree::kNoOwner, [&](Index k) {
      if (rows[k] > row && welded[rows[k]] == rows[k]) welded[rows[k]] = row;
    });
  }
  return welded;
}

}  // namespace

Noding node_segments(std::vector<Vec>& points, const std::vector<IndexPair>& segments,
                     Index crossing, double tolerance) {
  std::vector<char> is_used(points.size());
  for (const auto& [a, b] : segments) is_used[a] = is_used[b] = true;
  for (const Vec& point : crossings_among(points, segments, crossing, tolerance)) {
    points.push_back(point);
    is_used.push_back(true);
  }
  std::vector<Index> rows;
  for (Index row = 0; row < static_cast<Index>(points.size()); ++row) {
    if (is_used[row]) rows.push_back(row);
  }
  const BoxTree tree = tree_of(points, rows);
  Noding noding{weld_points(points, rows, tree, tolerance), {}};
  noding.chains.resize(segments.size());

  const double reach = 2 * tolerance;  // since welding has moved the points by up to one tolerance
  const auto divide = [&](Offset i) {
    const Index start = noding.welded[segments[i][0]], end = noding.welded[segments[i][1]];
    const Index first = std::min(start, end), last = std::max(start, end);
    const Vec &a = points[first], &b = points[last];
    std::vector<std::pair<double, Index>> between;
    tree.overlapping(AlignedBox::around({a, b}, reach), BoxTree::kNoOwner, [&](Index k) {
      const Index row = rows[k];
      if (noding.welded[row] != row || row == first || row == last) return;
      const double along = dot(points[row] - a, b - a);
      if (along > 0 && along < square(b - a) && is_on_segment(points[row], a, b, reach)) {
        between.emplace_back(along, row);
      }
    });
    std::sort(between.begin(), between.end());
    auto& chain = noding.chains[i];
    chain.reserve(between.size() + 2);
    chain.push_back(first);
    for (const auto& point : between) chain.push_back(point.second);
    if (last != first) chain.push_back(last);
    if (start != first) std::reverse(chain.begin(), chain.end());
  };
  parallel_for(static_cast<Offset>(segments.size()), divide, kSegmentsInTask);
  return noding;
}

}  // namespace scattergrid::detail

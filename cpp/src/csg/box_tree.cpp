#include "csg/box_tree.hpp"

#include <numeric>
#include <utility>

#include "parallel.hpp"

namespace scattergrid::detail {
namespace {

constexpr Index kBoxesInLeaf = 8;
constexpr Offset kQueriesInTask = 1024;

}  // namespace

AlignedBox AlignedBox::around(std::initializer_list<Vec> points, double margin) {
  AlignedBox box{*points.begin(), *points.begin()};
  for (const Vec& point : points) box.include({point, point});
  const Vec step{margin, margin, margin};
  return {box.low - step, box.high + step};
}

void AlignedBox::include(const AlignedBox& other) {
  low = {std::min(low.x, other.low.x), std::min(low.y, other.low.y), std::min(low.z, other.low.z)};
  high = {std::max(high.x, other.high.x), std::max(high.y, other.high.y),
          std::max(high.z, other.high.z)};
}

BoxTree::BoxTree(std::vector<AlignedBox> boxes, const Index* owners)
    : boxes_(std::move(boxes)), owners_(owners), order_(boxes_.size()) {
  std::iota(order_.begin(), order_.end(), 0);
  if (!boxes_.empty()) build(0, static_cast<Index>(boxes_.size()));
}

void BoxTree::build(Index begin, Index end) {
  const auto centre = [&](Index box) { return boxes_[box].low + boxes_[box].high; };
  const Index first = order_[begin];
  Cell cell{boxes_[first], begin, end, 1, owners_ ? owners_[first] : kNoOwner};
  AlignedBox centres{centre(first), centre(first)};
  for (Index i = begin; i < end; ++i) {
    cell.box.include(boxes_[order_[i]]);
    centres.include({centre(order_[i]), centre(order_[i])});
    if (owners_ && owners_[order_[i]] != cell.owner) cell.owner = kNoOwner;
  }
  const auto place = cells_.size();
  cells_.push_back(cell);
  if (end - begin <= kBoxesInLeaf) return;
  const Vec sides = centres.high - centres.low;
  const int axis = sides.x >= std::max(sides.y, sides.z) ? 0 : sides.y >= sides.z ? 1 : 2;
  const Index middle = begin + (end - begin) / 2;
  std::nth_element(order_.begin() + begin, order_.begin() + middle, order_.begin() + end,
                   [&](Index a, Index b) { return centre(a)[axis] < centre(b)[axis]; });
  build(begin, middle);
  build(middle, end);
  cells_[place].span = static_cast<Index>(cells_.size() - place);
}

std::vector<IndexPair> overlapping_pairs(const std::vector<AlignedBox>& queries,
                                         const Index* owners, const BoxTree& tree) {
  const auto count = static_cast<Offset>(queries.size());
  std::vector<std::vector<IndexPair>> found(count / kQueriesInTask + 1);
  parallel_for(
      count,
      [&](Offset query) {
        auto& own = found[query / kQueriesInTask];
        tree.overlapping(queries[query], owners ? owners[query] : BoxTree::kNoOwner,
                         [&](Index box) { own.push_back({static_cast<Index>(query), box}); });
      },
      kQueriesInTask);
  std::vector<IndexPair> pairs;
  for (const auto& own : found) pairs.insert(pairs.end(), own.begin(), own.end());
  return pairs;
}

}  // namespace scattergrid::detail

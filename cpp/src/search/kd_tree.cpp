#include "search/kd_tree.hpp"

#include <algorithm>
#include <mutex>
#include <stdexcept>
#include <string>

#include "parallel.hpp"
#include "point_tools.hpp"
#include "simd/kernels.hpp"

namespace scattergrid::detail {

template <int Dim>
class KdTree::Builder {
 public:
  Builder(KdTree& tree, Points points) : tree_(tree), items_(points.count) {
    parallel_for(points.count, [&](Offset row) {
      std::copy_n(points[row], Dim, items_[row].x);
      items_[row].row = static_cast<Index>(row);
    });
  }

  // The top of the tree is split a generation at a time, and each small part is then one task.
  void run() {
    const Index count = tree_.size();
    const Index small = std::max(count / 64, 2048);
    parts_.push_back({{measure(0, count), 0, count}, 0, {}});
    for (std::size_t first = 0, last; first < (last = parts_.size()); first = last) {
      std::vector<std::pair<Range, Range>> halves(last - first);
      run_tasks(last - first, [&](Offset task, int) {
        Part& part = parts_[first + task];
        if (part.range.end - part.range.begin > small) {
          halves[task] = split(part.range);
        } else {
          grow(part.range, part.cells);
        }
      });
      for (std::size_t i = first; i < last; ++i) {
        if (!parts_[i].cells.empty()) continue;
        parts_[i].left = parts_.size();
        parts_.push_back({halves[i - first].first, 0, {}});
        parts_.push_back({halves[i - first].second, 0, {}});
      }
    }
    std::size_t cells = parts_.size();
    for (const Part& part : parts_) cells += part.cells.size();
    tree_.cells_.reserve(cells);
    assemble(parts_[0]);
  }

 private:
  struct Item {
    double x[Dim];
    Index row;
  };
  struct Range {
    Bounds box;  // holds the points, but need not be tight
    Index begin, end;
  };
  struct Part {
    Range range;
    std::size_t left;    // the first of two children, or
    Buffer<Cell> cells;  // the finished subtree
  };

  Bounds measure(Index begin, Index end) const {
    Bounds box{};
    for (int axis = 0; axis < Dim; ++axis) box.low[axis] = box.high[axis] = items_[begin].x[axis];
    for (Index i = begin + 1; i < end; ++i) {
      for (int axis = 0; axis < Dim; ++axis) {
        box.low[axis] = std::min(box.low[axis], items_[i].x[axis]);
        box.high[axis] = std::max(box.high[axis], items_[i].x[axis]);
      }
    }
    return box;
  }

  // Halves the longest side of the box, which keeps leaves compact however graded the points are.
  std::pair<Range, Range> split(Range range) {
    for (;; range.box = measure(range.begin, range.end)) {
      const Bounds& box = range.box;
      int axis = Dim - 1;
      for (int other = Dim - 2; other >= 0; --other) {
        if (box.high[other] - box.low[other] > box.high[axis] - box.low[axis]) axis = other;
      }
      std::pair<Range, Range> halves{range, range};
      if (box.high[axis] == box.low[axis]) {
        halves.first.end = halves.second.begin = range.begin + (range.end - range.begin) / 2;
        return halves;
      }
      double middle = box.low[axis] + 0.5 * (box.high[axis] - box.low[axis]);
      if (middle == box.high[axis]) middle = box.low[axis];
      const Index cut = partition(range.begin, range.end, axis, middle);
      if (cut == range.begin || cut == range.end) continue;
      halves.first.end = halves.second.begin = cut;
      halves.first.box.high[axis] = halves.second.box.low[axis] = middle;
      return halves;
    }
  }

  // Lists the misplaced items of a block at each end and then swaps them, with no branch on data.
  Index partition(Index begin, Index end, int axis, double middle) {
    constexpr int kBlock = 64;
    Item *left = items_.data() + begin, *right = items_.data() + end;
    unsigned char high[kBlock], low[kBlock];
    int high_count = 0, low_count = 0;
    while (right - left >= 2 * kBlock) {
      if (high_count == 0) {
        for (int i = 0; i < kBlock; ++i) {
          high[high_count] = static_cast<unsigned char>(i);
          high_count += left[i].x[axis] > middle;
        }
      }
      if (low_count == 0) {
        for (int i = 0; i < kBlock; ++i) {
          low[low_count] = static_cast<unsigned char>(i);
          low_count += right[-1 - i].x[axis] <= middle;
        }
      }
      while (high_count > 0 && low_count > 0) {
        std::swap(left[high[--high_count]], right[-1 - low[--low_count]]);
      }
      if (high_count == 0) left += kBlock;
      if (low_count == 0) right -= kBlock;
    }
    Item sorted[2 * kBlock];
    int front = 0, back = static_cast<int>(right - left) - 1;
    for (const Item* item = left; item < right; ++item) {
      const bool is_low = item->x[axis] <= middle;
      sorted[front] = sorted[back] = *item;
      front += is_low;
      back -= !is_low;
    }
    std::copy(sorted, sorted + (right - left), left);
    return static_cast<Index>(left - items_.data()) + front;
  }

  void grow(const Range& range, Buffer<Cell>& cells) {
    if (range.end - range.begin <= kLeafSize) {
      store_leaf(range.begin, range.end - range.begin);
      cells.push_back({measure(range.begin, range.end), range.begin, range.end, 1});
      return;
    }
    const std::size_t parent = cells.size();
    cells.emplace_back();
    const auto [left, right] = split(range);
    grow(left, cells);
    grow(right, cells);
    join(cells, parent);
  }

  // Writes a leaf to the tree, sorted by its last coordinate first.
  void store_leaf(Index begin, int count) {
    Item* const items = items_.data() + begin;
    float keys[kLeafSize];  // a rounded key that differs orders as the exact one does
    std::fill_n(keys, kLeafSize, __builtin_inff());
    for (int i = 0; i < count; ++i) {
      keys[i] =
          static_cast<float>(std::clamp(items[i].x[Dim - 1] - items[0].x[Dim - 1], -1e30, 1e30));
    }
    int ranks[kLeafSize] = {};
    for (int other = 0; other < count; ++other) {
      for (int i = 0; i < kLeafSize; ++i) ranks[i] += keys[other] < keys[i];
    }
    int total = 0;
    for (int i = 0; i < count; ++i) total += ranks[i];
    if (2 * total != count * (count - 1)) {
      std::sort(items, items + count, [](const Item& a, const Item& b) {
        for (int axis = Dim - 1; axis >= 0; --axis) {
          if (a.x[axis] != b.x[axis]) return a.x[axis] < b.x[axis];
        }
        return a.row < b.row;
      });
      for (int i = 0; i < count; ++i) ranks[i] = i;
    }
    for (int i = 0; i < count; ++i) {
      const Index position = begin + ranks[i];
      tree_.rows_[position] = items[i].row;
      for (int axis = 0; axis < Dim; ++axis) tree_.coordinates_[axis][position] = items[i].x[axis];
    }
  }

  // Fills in a parent whose two subtrees end the list.
  static void join(Buffer<Cell>& cells, std::size_t parent) {
    const Cell& left = cells[parent + 1];
    const Cell& right = cells[parent + 1 + left.span];
    Cell joined{{}, left.begin, right.end, 1 + left.span + right.span};
    for (int axis = 0; axis < Dim; ++axis) {
      joined.bounds.low[axis] = std::min(left.bounds.low[axis], right.bounds.low[axis]);
      joined.bounds.high[axis] = std::max(left.bounds.high[axis], right.bounds.high[axis]);
    }
    cells[parent] = joined;
  }

  void assemble(const Part& part) {
    Buffer<Cell>& cells = tree_.cells_;
    if (!part.cells.empty()) {
      cells.insert(cells.end(), part.cells.begin(), part.cells.end());
      return;
    }
    const std::size_t parent = cells.size();
    cells.emplace_back();
    assemble(parts_[part.left]);
    assemble(parts_[part.left + 1]);
    join(cells, parent);
  }

  KdTree& tree_;
  Buffer<Item> items_;
  std::vector<Part> parts_;
};

KdTree::KdTree(Points points) : dim_(points.dim), rows_(points.count) {
  if (dim_ > kMaxTreeDim) {
    throw std::invalid_argument("points must have 1, 2 or 3 coordinates here, not " +
                                std::to_string(dim_));
  }
  for (int axis = 0; axis < dim_; ++axis) {
    coordinates_[axis].resize(points.count + kSlack);
    std::fill_n(coordinates_[axis].data() + points.count, kSlack, 0.0);
  }
  if (points.count == 0) return;
  if (dim_ == 1) Builder<1>(*this, points).run();
  if (dim_ == 2) Builder<2>(*this, points).run();
  if (dim_ == 3) Builder<3>(*this, points).run();
  for (std::size_t cell = 0; cell < cells_.size(); ++cell) {
    if (cells_[cell].span == 1) leaves_.push_back(static_cast<Index>(cell));
  }
}

void require_distinct(const KdTree& tree) {
  std::mutex mutex;
  Offset pairs = 0;
  Index first = tree.size();
  parallel_for(
      tree.size() - 1,
      [&](Offset position) {
        for (int axis = 0; axis < tree.dim(); ++axis) {
          if (tree.coordinate(axis)[position] != tree.coordinate(axis)[position + 1]) return;
        }
        const std::lock_guard<std::mutex> lock(mutex);
        ++pairs;
        first = std::min(first, static_cast<Index>(position));
      },
      1 << 15);
  if (pairs == 0) return;
  const auto [low, high] = std::minmax(tree.rows()[first], tree.rows()[first + 1]);
  throw std::invalid_argument(
      "points " + std::to_string(low) + " and " + std::to_string(high) + " coincide at " +
      describe(tree.point(first).low, tree.dim()) +
      (pairs > 1 ? ", and " + std::to_string(pairs - 1) + " more pairs do" : "") +
      ". A stencil needs distinct nodes; drop the repeats, for example by keeping the rows "
      "np.unique(points, axis=0, return_index=True)[1]");
}

}  // namespace scattergrid::detail

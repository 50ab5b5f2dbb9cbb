#include "search/nearest.hpp"

#include <algorithm>
#include <cmath>

#include "simd/dispatch.hpp"

namespace scattergrid::detail {
namespace {

// Squared distances tie within kLeastTie of each other, relatively, or within the rounding of the
// coordinates if that is more, up to kMostTie.
constexpr double kLeastTie = 1e-9;
constexpr double kMostTie = 1e-6;

// No small integer vector is perpendicular to this one.
constexpr double kTieDirection[] = {0.3819660112501051, 0.7548776662466927, 0.5698402909980532};

// A leaf is searched this much further, in squared distance, than the last one needed, and a query
// lists this much more than the last. Only speed depends on them.
constexpr double kLeafMargin = 1.35;
constexpr double kQueryMargin[] = {0, 2.0, 1.35, 1.25};

// Candidates have coordinates of at most 1, so their squared distances d^2 in single precision are
// off by less than 1e-6 d. A larger gap than this, times d, is neither rounding nor a tie.
constexpr float kSafeGap = 5e-6f;

bool clearly_less(float a, float b) { return b > a && (b - a) * (b - a) > kSafeGap * kSafeGap * b; }

}  // namespace

double tie_width(double radius2, double size) {
  return std::clamp(1e-15 * size * std::sqrt(radius2), kLeastTie * radius2, kMostTie * radius2);
}

NearestSearch::NearestSearch(const KdTree& tree, int k)
    : tree_(tree), kernels_(kernels()), k_(k), capacity_(1024 + 32 * k) {
  const std::size_t stride = capacity_ + KdTree::kLeafSize + kSlack;
  floats_.assign(4 * stride, 0);
  indices_.assign(3 * stride, 0);
  candidates_.dim = tree.dim();
  for (int axis = 0; axis < 3; ++axis) candidates_.coordinates[axis] = &floats_[axis * stride];
  candidates_.positions = &indices_[0];
  shortlist_.distance2 = &floats_[3 * stride];
  shortlist_.positions = &indices_[stride];
  selected_ = &indices_[2 * stride];
}

void NearestSearch::find(const KdTree& queries, const KdTree::Cell& leaf, Index* nearest) {
  if (!collected_) leaf_radius2_ = radius2_ = find(queries.point(leaf.begin), nearest);
  collected_ = collect(leaf.bounds, kLeafMargin * leaf_radius2_);
  leaf_radius2_ = 0;
  for (Index position = leaf.begin; position < leaf.end; ++position, nearest += k_) {
    const Bounds query = queries.point(position);
    if (!select(query, leaf.bounds, nearest)) radius2_ = find(query, nearest);
    leaf_radius2_ = std::max(leaf_radius2_, radius2_);
  }
}

// Fails where the density jumps so much that there are too many candidates.
bool NearestSearch::collect(const Bounds& box, double reach2) {
  if (!(reach2 > 0)) return false;
  reach2_ = reach2;
  double extent = 0;
  for (int axis = 0; axis < tree_.dim(); ++axis) {
    candidates_.origin[axis] = box.low[axis];
    candidates_.origin[axis] += 0.5 * (box.high[axis] - box.low[axis]);
    extent = std::max(extent, box.high[axis] - box.low[axis]);
  }
  const double scale = candidates_.scale = 1 / (extent + std::sqrt(reach2));
  for (int axis = 0; axis < tree_.dim(); ++axis) {
    const double half = std::max(box.high[axis] - candidates_.origin[axis],
                                 candidates_.origin[axis] - box.low[axis]);
    candidates_.half_width[axis] = static_cast<float>(half * scale + kSafeGap);
  }
  candidates_.reach2 = static_cast<float>(reach2 * scale * scale);
  candidates_.count = 0;
  const double* coordinates[] = {tree_.coordinate(0), tree_.coordinate(1), tree_.coordinate(2)};
  tree_.visit_leaves(box, reach2, [&](const KdTree::Cell& leaf) {
    kernels_.collect(coordinates, leaf.begin, leaf.end, candidates_);
    return candidates_.count <= capacity_;
  });
  return candidates_.count <= capacity_;
}

bool NearestSearch::select(const Bounds& query, const Bounds& box, Index* nearest) {
  const int dim = tree_.dim();
  double limit2 = kQueryMargin[dim] * radius2_;
  for (int attempt = 0; attempt < 8 && collected_; ++attempt) {
    limit2 = std::min(limit2, reach2_);
    const double scale = candidates_.scale;
    float local[kMaxTreeDim];
    for (int axis = 0; axis < dim; ++axis) {
      local[axis] = static_cast<float>((query.low[axis] - candidates_.origin[axis]) * scale);
    }
    const auto limit = static_cast<float>(limit2 * scale * scale);
    kernels_.shortlist(candidates_, local, limit, shortlist_);
    if (shortlist_.count > 4 * k_ + 32) {
      limit2 *= std::pow(2.0 * k_ / shortlist_.count, 2.0 / dim);
      continue;
    }
    if (shortlist_.count >= k_) {
      const Cut cut = kernels_.cut(shortlist_, k_, limit, selected_);
      radius2_ = cut.last_in / (scale * scale);
      if (clearly_less(cut.last_in, cut.first_out)) {
        std::copy_n(selected_, k_, nearest);
        return true;
      }
      if (clearly_less(cut.last_in, limit)) {
        pool_.clear();
        for (int i = 0; i < shortlist_.count; ++i) pool_.emplace_back(0, shortlist_.positions[i]);
        settle_ties(query, nearest);
        return true;
      }
    }
    if (limit2 == reach2_) collected_ = collect(box, 1.7 * reach2_);
    limit2 *= 2 * shortlist_.count < k_ ? 2.5 : 1.4;
  }
  return false;
}

double NearestSearch::find(const Bounds& query, Index* nearest) {
  pool_.clear();
  descend(tree_.cells().data(), query);
  const double radius2 = pool_.front().first;
  if (radius2 > 0) {
    const double reach2 = radius2 * (1 + 2 * kMostTie);
    pool_.clear();
    tree_.visit_leaves(query, reach2, [&](const KdTree::Cell& leaf) {
      for (Index position = leaf.begin; position < leaf.end; ++position) {
        if (tree_.squared_distance(position, query.low) <= reach2) pool_.emplace_back(0, position);
      }
      return true;
    });
  }
  settle_ties(query, nearest);
  return radius2;
}

// Keeps the k nearest so far in pool_, as a heap.
void NearestSearch::descend(const KdTree::Cell* cell, const Bounds& query) {
  const auto is_nearer = [&](double distance2) {
    return static_cast<int>(pool_.size()) < k_ || distance2 < pool_.front().first;
  };
  if (cell->span > 1) {
    const KdTree::Cell *near = cell + 1, *far = near + near->span;
    double near_gap = near->bounds.squared_gap(query), far_gap = far->bounds.squared_gap(query);
    if (far_gap < near_gap) {
      std::swap(near, far);
      std::swap(near_gap, far_gap);
    }
    if (is_nearer(near_gap)) descend(near, query);
    if (is_nearer(far_gap)) descend(far, query);
    return;
  }
  for (Index position = cell->begin; position < cell->end; ++position) {
    const double distance2 = tree_.squared_distance(position, query.low);
    if (!is_nearer(distance2)) continue;
    if (static_cast<int>(pool_.size()) == k_) {
      std::pop_heap(pool_.begin(), pool_.end());
      pool_.pop_back();
    }
    pool_.emplace_back(distance2, position);
    std::push_heap(pool_.begin(), pool_.end());
  }
}

// Picks k of the positions in pool_, which must hold all that are as near as the k-th or tie with
// it.
void NearestSearch::settle_ties(const Bounds& query, Index* nearest) {
  for (auto& [distance2, position] : pool_) distance2 = tree_.squared_distance(position, query.low);
  std::nth_element(pool_.begin(), pool_.begin() + (k_ - 1), pool_.end());
  const double radius2 = pool_[k_ - 1].first;
  const double size = std::abs(query.low[0]) + std::abs(query.low[1]) + std::abs(query.low[2]);
  const double tie = tie_width(radius2, size);
  int taken = 0;
  std::size_t tied = 0;
  for (const auto& [distance2, position] : pool_) {
    if (distance2 < radius2 - tie) {
      nearest[taken++] = position;
    } else if (distance2 <= radius2 + tie) {
      double along = 0;
      for (int axis = 0; axis < tree_.dim(); ++axis) {
        along += kTieDirection[axis] * (tree_.coordinate(axis)[position] - query.low[axis]);
      }
      pool_[tied++] = {along, Index{position}};
    }
  }
  std::sort(pool_.begin(), pool_.begin() + tied);
  for (int i = 0; taken < k_; ++i) nearest[taken++] = pool_[i].second;
  std::sort(nearest, nearest + k_);
}

}  // namespace scattergrid::detail

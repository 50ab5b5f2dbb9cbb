// The k nearest points of a KdTree, for a whole leaf of queries at a time.
//
// Squared distances that agree to about nine digits count as a tie, and a tie is settled by the
// direction from the query. So on a grid every node gets the same stencil, whatever the units, the
// origin or the order of the rows.
#pragma once

#include <utility>
#include <vector>

#include "parallel.hpp"
#include "search/kd_tree.hpp"
#include "simd/kernels.hpp"

namespace scattergrid::detail {

// How near a squared distance must be to `radius2` to tie, from a query whose coordinates add up
// to `size` in magnitude.
double tie_width(double radius2, double size);

// One thread's search. Results are k ascending positions; k must not exceed the tree's size.
class NearestSearch {
 public:
  NearestSearch(const KdTree& tree, int k);

  // For all the points of a leaf of `queries`, one after the other.
  void find(const KdTree& queries, const KdTree::Cell& leaf, Index* nearest);

  // For one point. Returns the squared distance of the farthest.
  double find(const Bounds& query, Index* nearest);

 private:
  bool collect(const Bounds& box, double reach2);
  bool select(const Bounds& query, const Bounds& box, Index* nearest);
  void descend(const KdTree::Cell* cell, const Bounds& query);
  void settle_ties(const Bounds& query, Index* nearest);

  const KdTree& tree_;
  const Kernels& kernels_;
  const int k_;
  const int capacity_;
  Buffer<float> floats_;
  Buffer<Index> indices_;
  Candidates candidates_{};
  Shortlist shortlist_{};
  Index* selected_;
  bool collected_ = false;
  double reach2_ = 0;
  double radius2_ = 0;       // of the last neighbourhood: the guess for the next
  double leaf_radius2_ = 0;  // the largest in the last leaf
  std::vector<std::pair<double, Index>> pool_;
};

// Calls body(first, count, nearest, worker) for runs of consecutive positions of `queries`, in
// parallel. `nearest` holds k positions of `tree` for each.
template <class Body>
void for_each_neighborhood(const KdTree& tree, const KdTree& queries, int k, Body&& body) {
  struct Scratch {
    Scratch(const KdTree& searched, int count, Offset size)
        : search(searched, count), nearest(size) {}
    NearestSearch search;
    Buffer<Index> nearest;
  };
  // Large stencils are slow and often shared, so there are few, and long tasks would idle threads.
  const Offset leaves_per_task = k <= 40 ? 32 : k <= 80 ? 8 : 2;
  PerWorker<Scratch> scratches;
  parallel_ranges(
      queries.leaves().size(), leaves_per_task, [&](Offset begin, Offset end, int worker) {
        Scratch& scratch = scratches.get(worker, tree, k, leaves_per_task * KdTree::kLeafSize * k);
        const Index first = queries.cells()[queries.leaves()[begin]].begin;
        Index count = 0;
        for (Offset i = begin; i < end; ++i) {
          const KdTree::Cell& leaf = queries.cells()[queries.leaves()[i]];
          scratch.search.find(queries, leaf, scratch.nearest.data() + Offset{count} * k);
          count += leaf.end - leaf.begin;
        }
        body(first, count, static_cast<const Index*>(scratch.nearest.data()), worker);
      });
}

}  // namespace scattergrid::detail

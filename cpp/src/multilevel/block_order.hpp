// An order of the rows in which a sequential algorithm can run on many threads.
//
// Runs of consecutive rows form blocks. Blocks are coloured so that two of one colour share no
// matrix entry, and are then taken colour by colour. A block needs to wait only for its neighbours,
// so the result is that of one thread.
#pragma once

#include <atomic>
#include <thread>
#include <vector>

#include "parallel.hpp"
#include "scattergrid/sparse.hpp"

namespace scattergrid::detail {

// Blocks are numbered in the new order. A "rank" is a row's place in it; each block has room for
// the same number of ranks, so those at the end of a short block are unused.
class BlockOrder {
 public:
  explicit BlockOrder(const Csr& a);

  Index blocks() const { return static_cast<Index>(sources_.size()); }
  Offset ranks() const { return Offset{blocks()} << shift_; }
  Index first_row(Index block) const { return sources_[block] << shift_; }
  Index first_rank(Index block) const { return block << shift_; }
  Index size(Index block) const { return std::min(1 << shift_, rows_ - first_row(block)); }
  Index block_of(Index rank) const { return rank >> shift_; }
  Index rank(Index row) const { return row + moves_[row >> shift_]; }
  const std::vector<Index>& neighbors(Index block) const { return neighbors_[block]; }

  // Calls body(block, worker) for each block, after its earlier neighbours, or its later ones.
  template <class Body>
  void run(bool forward, Body&& body) const {
    std::vector<std::atomic<bool>> done(blocks());
    std::atomic<bool> failed{false};
    run_tasks(blocks(), [&](Offset task, int worker) {
      const auto block = static_cast<Index>(forward ? task : blocks() - 1 - task);
      for (const Index other : neighbors_[block]) {
        if (forward ? other >= block : other <= block) continue;
        while (!done[other]) {
          if (failed) return;
          std::this_thread::yield();
        }
      }
      try {
        body(block, worker);
      } catch (...) {
        failed = true;
        throw;
      }
      done[block] = true;
    });
  }

 private:
  Index rows_;
  int shift_ = 9;               // at least, so that a block is whole runs of sparse/sliced.hpp
  std::vector<Index> sources_;  // each block's number in the order of the rows
  std::vector<Index> moves_;    // rank minus row, by that number
  std::vector<std::vector<Index>> neighbors_;  // with the block itself
};

}  // namespace scattergrid::detail

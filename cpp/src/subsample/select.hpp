// The loop of the methods in which each kept point removes the points near it.
#pragma once

#include "parallel.hpp"
#include "subsample/cloud.hpp"

namespace scattergrid::detail {

// Offers the pinned members first, and then each one in turn that has not been removed.
// admit(member, removed, kept) marks what the member removes, and says whether it is kept.
template <class Visit, class Admit>
Buffer<Index> select(const Cloud& cloud, Visit&& visit, Admit&& admit) {
  Buffer<char> removed(cloud.size(), 0), kept(cloud.size(), 0);
  for (const Index member : flagged(cloud.pinned)) {
    admit(member, removed, kept);
    kept[member] = 1;
  }
  for (Index turn = 0; turn < cloud.size(); ++turn) {
    if (turn % 1024 == 0) check_interrupt();
    const Index member = visit(turn);
    if (!removed[member] && !kept[member]) kept[member] = admit(member, removed, kept);
  }
  return flagged(kept);
}

}  // namespace scattergrid::detail

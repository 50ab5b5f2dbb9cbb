// The inner loop of a sparse product, one row of the result to a lane.
#pragma once

#include "simd/kernels.hpp"
#include "simd/lanes.hpp"

namespace scattergrid::detail {
namespace {

void add_row(const double* factors, const Index* columns, const double* values, Offset length,
             SparseSums& target) {
  constexpr int kParts = kRowGroup / kLanes;
  Lane scaled[kParts];
  for (int part = 0; part < kParts; ++part) scaled[part] = load<Lane>(factors + part * kLanes);
  const SparseSums to = target;
  Index count = to.count;
  for (Offset k = 0; k < length; ++k) {
    // slot = the column's slot, or the next free one if it has none. A branch would be
    // mispredicted.
    const Index column = columns[k], known = to.slots[column], is_new = known == 0;
    to.columns[count + 1] = column;
    count += is_new;
    const Index slot = known + (count & -is_new);
    to.slots[column] = slot;
    Lane* const sums = reinterpret_cast<Lane*>(to.sums + Offset{slot} * kRowGroup);
    const Lane value = splat(values[k]);
    for (int part = 0; part < kParts; ++part) sums[part] += value * scaled[part];
  }
  target.count = count;
}

}  // namespace
}  // namespace scattergrid::detail

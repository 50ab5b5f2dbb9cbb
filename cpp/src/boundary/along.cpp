#include "boundary/along.hpp"

#include <algorithm>
#include <functional>

#include "domain/vec.hpp"
#include "parallel.hpp"

namespace scattergrid::detail {

Buffer<Index> nearest_along(Points boundary, const Index* facets, Offset facet_count, int count) {
  const int dim = boundary.dim;
  std::vector<std::vector<Index>> adjacent(boundary.count);
  for (const Index* facet = facets; facet < facets + facet_count * dim; facet += dim) {
    for (int k = 0; k < dim; ++k) {
      std::vector<Index>& own = adjacent.at(facet[k]);
      own.push_back(facet[(k + 1) % dim]);
      if (dim == 3) own.push_back(facet[(k + 2) % dim]);
    }
  }
  for (std::vector<Index>& own : adjacent) {
    std::sort(own.begin(), own.end());
    own.erase(std::unique(own.begin(), own.end()), own.end());
  }
  Buffer<Index> nearest(boundary.count * count, -1);
  parallel_ranges(boundary.count, 64, [&](Offset begin, Offset end, int) {
    std::vector<std::pair<double, Index>> front;
    std::vector<Index> met;
    for (Offset row = begin; row < end; ++row) {
      front = {{0, static_cast<Index>(row)}};
      met = {static_cast<Index>(row)};
      for (int k = 0; k < count && !front.empty(); ++k) {
        std::pop_heap(front.begin(), front.end(), std::greater<>());
        const Index next = nearest[row * count + k] = front.back().second;
        front.pop_back();
        for (const Index other : adjacent[next]) {
          if (std::find(met.rbegin(), met.rend(), other) != met.rend()) continue;
          met.push_back(other);
          front.emplace_back(untied_square(vec_at(boundary, other) - vec_at(boundary, row)), other);
          std::push_heap(front.begin(), front.end(), std::greater<>());
        }
      }
    }
  });
  return nearest;
}

}  // namespace scattergrid::detail

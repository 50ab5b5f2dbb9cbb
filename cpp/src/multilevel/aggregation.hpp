// Smoothed aggregation: the step to the next level, from the graph of a symmetric matrix alone.
//
// It needs no search among the points and no stencils, which for a matrix of a few entries a row
// cost several times as much as the whole solve.
#pragma once

#include <optional>

#include "multilevel/relaxation.hpp"
#include "sparse/sliced.hpp"

namespace scattergrid::detail {

// Whether in each row the diagonal has the opposite sign to all other entries, and is at least as
// large as their sum. A symmetric matrix of that kind is a network of conductances.
bool is_dominant_m_matrix(const Csr& a);

struct AggregateLevel {
  Buffer<Index> roots;  // ascending: a row in the middle of each aggregate
  Relaxation smoother;
  SlicedMatrix restriction, interpolation;
  Csr coarser;
};

// Row i times weights[i], which is positive, must make `a` symmetric. Each aggregate has at least
// two rows, and a row that its diagonal dominates by far is in none. Returns nothing unless there
// are several aggregates.
std::optional<AggregateLevel> aggregate(const Csr& a, const double* weights);

}  // namespace scattergrid::detail

// Makes conservative rows exact for polynomials, by a change that a singular solution hardly feels.
//
// A row's defect is a functional that would vanish on polynomials if the row were exact. The
// correction is that functional of a least-squares polynomial through nodes spread widely around a
// centre. Rows that share a centre share the polynomial, so their corrections are differences of
// fluxes, and the fit is too wide to follow a singularity at its
// centre. Where one is off the centre the fit is only quadratic, and near a cramped node there is
// none.
#pragma once

#include <array>
#include <vector>

#include "domain/sight.hpp"
#include "scattergrid/sparse.hpp"

namespace scattergrid::detail {

// Entry (i, j) is how much of this derivative, at node j, is in the defect of row i.
struct DefectPart {
  std::array<int, 3> orders;
  const Csr* factors;
};

// What may be wrong with a fit that reaches a node. It may reach no worse than its centre's.
using Hazard = std::int8_t;
constexpr Hazard kSingular = 1;  // the solution usually is, there
constexpr Hazard kCramped = 2;   // flux is carried by few nodes, and none of it must be lost

struct Corrections {
  Csr weights;            // to subtract from the rows
  Buffer<Index> degrees;  // by centre; 1 if there is no correction
};

// Rows starts[k] to starts[k + 1] belong to the node centres[k]. `hazards` has one for each node. A
// fit around a singular node is to a sample of the `wide_pool` nearest. Defects are relative to the
// diagonals of their rows, and a centre gets the highest degree whose norm is at most `largest`.
Corrections fit_corrections(const Scene& scene, const Buffer<Index>& centres,
                            const Buffer<Index>& starts, const std::vector<DefectPart>& defects,
                            const Hazard* hazards, int degree, int wide_pool, double largest);

}  // namespace scattergrid::detail

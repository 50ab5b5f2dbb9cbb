// The balance of forces in linear elasticity: that of fluxes, with a component for each axis.
//
// All components share one Reconstruction, in which each patch's sample is its displacement.
// docs/method.md has the equations.
#pragma once

#include "fluxes/balance.hpp"

namespace scattergrid::detail::cut {

// Lame's constants, by cell.
struct Moduli {
  const double *lambda, *mu;
};

// The points that have a displacement: cells, patches, and the two patches of an interface as one.
struct Joints {
  Index count;
  const Index* of_samples;
  const Index* samples;  // two for each, of which the second may be -1
};

// A cell's rows are the forces on its outline, and a patch's are minus the force through it. Rows
// and columns run over the joints, and within each over the axes. The conductances are those of mu,
// and all stencils must be held.
Csr assemble_stresses(const Reconstruction& fits, Moduli moduli, const Conductances& two_point,
                      Joints joints);

// For each sample, the integral of q n over a cell's faces or over a patch. q is a polynomial in
// each cell, of at most the degree of the surfaces' moments.
Buffer<double> pressure_forces(const CutCells& cells, const double* polynomials, int terms);

}  // namespace scattergrid::detail::cut

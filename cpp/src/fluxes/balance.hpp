// The balance of fluxes for div(a grad u) + b . grad u + c u, as rows over the samples.
//
// docs/method.md has the equations.
#pragma once

#include "fluxes/reconstruction.hpp"
#include "scattergrid/sparse.hpp"

namespace scattergrid::detail::cut {

// A coefficient, as a polynomial about each cell's centre: (cells, parts, terms). One row serves
// all cells, and no parts mean zero.
struct CellField {
  const double* data = nullptr;
  Offset rows = 0;
  int parts = 0, terms = 0;

  const double* at(Index cell, int part) const {
    return data + ((rows > 1 ? Offset{cell} : 0) * parts + part) * terms;
  }
};

struct Coefficients {
  CellField diffusion;  // one part, or a tensor's dim^2
  CellField drift;      // dim parts
  CellField reaction;
};

// How the row of each patch is made.
struct PatchConditions {
  const Index* partners;   // the patch that shares its unknown, or -1; the lower has both rows
  const bool* is_normal;   // whether the condition has a_nn du/dn in place of the flux
  const double* transfer;  // for each wall point: h, times its weight
};

// The two-point part of the fluxes.
struct TwoPointFluxes {
  Buffer<double> faces, patches;              // conductances
  Buffer<double> face_drifts, patch_drifts;  // integrals of b . n
};

// The same, in the caller's arrays.
struct Conductances {
  const double *faces, *patches, *face_drifts, *patch_drifts;
};

TwoPointFluxes two_point_fluxes(const CutCells& cells, const Coefficients& coefficients);

// A cell's row is the integral of the operator over it. A patch's row is the flux out through it,
// plus the integral of h u.
Csr assemble_balance(const Reconstruction& fits, const Coefficients& coefficients,
                     const Conductances& two_point, const PatchConditions& conditions);

// For each patch, the integral of (a grad u) . n, and that of h u.
Buffer<double> patch_integrals(const CutCells& cells, const Monomials& monomials,
                               const Coefficients& coefficients, const double* conductances,
                               const double* transfer, const double* polynomials,
                               const double* patch_values);

}  // namespace scattergrid::detail::cut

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

struct PatchConditions {
  const Index* partners;   // the patch across an interface or a period, or -1
  const bool* is_given;    // whether the sample is u; if not, it is the integral of the data
  const bool* is_normal;   // whether the condition has a_nn du/dn in place of the flux
  const double* transfer;  // for each wall point: h, times its weight
  const double* contacts;  // as in Conductances
};

// The two-point part of the fluxes.
struct TwoPointFluxes {
  Buffer<double> faces, patches;             // conductances
  Buffer<double> face_drifts, patch_drifts;  // integrals of b . n
};

// The same, in the caller's arrays.
struct Conductances {
  const double *faces, *patches, *face_drifts, *patch_drifts;
  const double* contacts;  // for each patch, the resistance between it and its partner

  // Between the cells on the two sides of an interface.
  double in_series(Index patch, Index partner) const {
    return 1 / (1 / patches[patch] + 1 / patches[partner] + contacts[patch]);
  }
};

TwoPointFluxes two_point_fluxes(const CutCells& cells, const Coefficients& coefficients);

// The balances with constant polynomials. `sums` has the sum of each row.
Csr two_point_matrix(const CutCells& cells, const Conductances& two_point, const Index* partners,
                     const double* sums);

// Returns the data of `PatchRelations`.
Buffer<double> patch_relations(const CutCells& cells, const Monomials& monomials,
                               const Coefficients& coefficients, const double* conductances,
                               const PatchConditions& conditions);

struct BalanceSystem {
  Csr matrix, coupling;   // on the unknowns and on the given samples; a row's sizes sum to 1
  Buffer<double> scales;  // that the rows were multiplied by
  Csr held;               // the unscaled rows of the cells whose values are given
};

// A cell's row is the integral of the operator over it. A patch has a row only if it has a partner,
// and that says what its sample is. `unknowns` numbers the samples that are not given, in their
// order, and has -1 for the others.
BalanceSystem assemble_balance(const Reconstruction& fits, const Coefficients& coefficients,
                               const Conductances& two_point, const Index* partners,
                               const Index* unknowns);

// For each patch, the integral of (a grad u) . n.
Buffer<double> patch_fluxes(const CutCells& cells, const Monomials& monomials,
                            const Coefficients& coefficients, const double* conductances,
                            PatchRelations relations, const double* polynomials,
                            const double* patch_samples);

// For each cell: the sum of t j^2, where j is the jump of a solution across a face or its misfit in
// a patch's condition, and t the conductance there; and then the sum of t. A face counts half.
Buffer<double> jump_energies(const CutCells& cells, const Monomials& monomials,
                             const Conductances& two_point, PatchRelations relations,
                             const double* polynomials, const double* patch_samples);

}  // namespace scattergrid::detail::cut

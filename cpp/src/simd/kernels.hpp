// The tuned loops, as a table of functions that is compiled once for each instruction set.
//
// These types are plain data on purpose. An inline function of the standard library that was
// compiled for AVX-512 could be the copy that the linker keeps for everyone, so the files behind
// this table use raw pointers and keep all their functions in unnamed namespaces.
#pragma once

#include <cstddef>

#include "scattergrid/points.hpp"

namespace scattergrid::detail {

// Arrays that a kernel reads or writes in whole vectors have this many spare entries at the end.
constexpr int kSlack = 16;

// The points near a group of queries, in single precision, as (x - origin) * scale.
struct Candidates {
  int dim;
  double origin[3];
  double scale;
  float half_width[3];  // of the queries' bounding box, whose centre is the origin
  float reach2;         // a point is a candidate within this squared distance of the box
  float* coordinates[3];
  Index* positions;
  int count;
};

// The candidates near one query, with their squared distances.
struct Shortlist {
  float* distance2;
  Index* positions;
  int count;
};

struct Cut {
  float last_in;    // squared distance of the k-th nearest
  float first_out;  // of the next one; equal to last_in on a tie
};

// coefficient * prod (x_a / r)^powers[a]
struct RadialPiece {
  double coefficient;
  int powers[3];
};

// One partial derivative. Of r^phs it gives r^(phs - order) times the sum of its pieces.
struct Partial {
  int order;
  int monomial;      // the one with the same exponents
  double factorial;  // what the derivative makes of that monomial
  const RadialPiece* pieces;
  int piece_count;
};

// A term of an operator: factor * values[target] * partial.
struct WeightedPartial {
  Partial partial;
  int output;
  double factor;
  const double* values;  // or null
};

// A monomial is an earlier one times a coordinate.
struct Monomial {
  int parent;
  int axis;
  int divided[3];  // this monomial over each coordinate, or -1
};

struct StencilPlan {
  int dim;
  int size;  // nodes in a stencil
  int phs;
  const Monomial* monomials;
  int monomial_count;
  int jet_count;  // the leading monomials, up to the highest order among the terms
  const WeightedPartial* terms;
  int term_count;
  int output_count;
  bool surround;  // whether to measure StencilHealth::surround
};

// How sound a stencil is; all figures are at most about 1.
struct StencilHealth {
  double polynomial;  // the smallest pivot of the polynomial block
  double radial;      // the smallest pivot of the projected radial block
  double surround;    // the cosine of the angle from the emptiest direction to its nearest node
};

// One factorisation serves all the targets of a stencil.
struct StencilBatch {
  int count;                 // of stencils
  const double* nodes[3];    // by position
  const Index* stencils;     // count x size positions
  const double* origins[3];  // count each
  const Index* starts;       // stencil i has targets starts[i] to starts[i + 1]; null for one each
  // These are by target.
  const double* centres[3];
  const Index* numbers;  // which index WeightedPartial::values
  const Index* slots;    // target i writes at weights[output] + slots[i] * size
  double* const* weights;
  StencilHealth* health;
};

// Neighbouring rows of a product have most of their columns in common, so several are formed at
// once. That shares the indexing, which costs far more than the arithmetic.
constexpr int kRowGroup = 8;

// A sparse row for each member of a group. Slots are numbered from 1.
struct SparseSums {
  Index* slots;    // by column; 0 for none
  Index* columns;  // by slot
  double* sums;    // kRowGroup for each slot, aligned, and zero beyond the last
  Index count;
};

struct Kernels {
  const char* name;

  // Appends those of the points in [begin, end) that are candidates.
  void (*collect)(const double* const* coordinates, Index begin, Index end, Candidates& candidates);
  // Lists the candidates within a squared distance of `limit` from the query.
  void (*shortlist)(const Candidates& candidates, const float* query, float limit, Shortlist& list);
  // Moves the positions of the k nearest, in their order, to `nearest`, unless there is a tie.
  Cut (*cut)(const Shortlist& list, int k, float limit, Index* nearest);

  std::size_t (*stencil_workspace)(const StencilPlan& plan);  // in doubles
  void (*solve_stencils)(const StencilPlan& plan, const StencilBatch& batch, double* workspace);

  // Adds a sparse row, times each member's factor. There must be room for length + 1 more slots.
  void (*add_row)(const double* factors, const Index* columns, const double* values, Offset length,
                  SparseSums& target);
};

}  // namespace scattergrid::detail

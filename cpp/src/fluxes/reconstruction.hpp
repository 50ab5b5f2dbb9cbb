// The polynomial of each cell: through its own value, and fitted to the samples around it.
#pragma once

#include "cells/cut_cells.hpp"

namespace scattergrid::detail::cut {

// What each patch says of the solution: functional(u) = gain * sample. The functional has the units
// of u, and is given by its values on the monomials about the patch's point.
struct PatchRelations {
  const double* data;
  int terms;

  const double* functional(Index patch) const { return data + Offset{patch} * (terms + 1); }
  double gain(Index patch) const { return functional(patch)[terms]; }
};

class Reconstruction {
 public:
  static constexpr Index kBlockSize = 64;  // cells

  // `trust` has a factor on the weight of each patch's sample. The arrays stay the caller's.
  Reconstruction(const CutCells& cells, int degree, PatchRelations relations, const double* trust);

  // The stencils take more memory than the matrix, so they are held only block by block.
  Index block_count() const { return static_cast<Index>(blocks_.size()); }
  void hold(const std::vector<Index>& blocks);
  bool holds_all() const {
    return std::none_of(blocks_.begin(), blocks_.end(),
                        [](const Block& block) { return block.starts.empty(); });
  }
  void drop(Index block) { blocks_[block] = {}; }

  // The coefficients are about the cell's centre, one cell after another. Stencils that are not
  // held are made on the way.
  Buffer<double> coefficients(const double* samples) const;

  struct Stencil {
    const Index* samples;  // the cell's own is the last
    const double* map;     // from those to the terms after the first
    int count;
  };
  Stencil held_stencil(Index cell) const { return stencil(blocks_[cell / kBlockSize], cell); }

  // Calls add(sample, weight) for the terms of a functional of one cell's polynomial, which is
  // given by its value on each monomial. The cell's block must be held.
  template <class Add>
  void expand(Index cell, const double* functional, std::vector<double>& scratch, Add&& add) const {
    const auto [samples, map, count] = held_stencil(cell);
    scratch.assign(count, 0.0);
    double* const weights = scratch.data();
    for (int term = 1; term < monomials.size(); ++term) {
      const double factor = functional[term], *row = map + (term - 1) * count;
      for (int k = 0; k < count; ++k) weights[k] += factor * row[k];
    }
    weights[count - 1] += functional[0];
    for (int k = 0; k < count; ++k) add(samples[k], weights[k]);
  }

  const CutCells& cells;
  const Monomials monomials;
  const PatchRelations relations;

 private:
  struct Block {
    std::vector<int> starts;
    std::vector<Index> samples;
    std::vector<double> maps;
  };

  Stencil stencil(const Block& block, Index cell) const {
    const int* const starts = &block.starts[cell % kBlockSize];
    return {block.samples.data() + starts[0],
            block.maps.data() + Offset{starts[0]} * (monomials.size() - 1), starts[1] - starts[0]};
  }

  class Fitter;

  const double* trust_;
  std::vector<Block> blocks_;
};

// For each point, the value of a cell's polynomial at that offset from its centre, and its
// gradient.
Buffer<double> evaluate_polynomials(const Monomials& monomials, const double* polynomials,
                                    const Index* cells, Points offsets);

}  // namespace scattergrid::detail::cut

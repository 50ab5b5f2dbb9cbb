#include <numeric>

#include "fluxes/functionals.hpp"
#include "parallel.hpp"

namespace scattergrid::detail::cut {
namespace {

// The polynomials of a solution, at points.
class Probe {
 public:
  Probe(const CutCells& cells, const Monomials& monomials, const double* polynomials)
      : cells_(cells),
        monomials_(monomials),
        polynomials_(polynomials),
        values_(monomials.size()) {}

  const double* of(Index cell) const { return polynomials_ + Offset{cell} * monomials_.size(); }

  double value(Index cell, const Vec& point) {
    monomials_.evaluate(point - cells_.centres[cell], values_.data());
    return std::inner_product(values_.begin(), values_.end(), of(cell), 0.0);
  }

  // At the point of the last value, which was of this cell.
  double derivative(Index cell, const Vec& direction) const {
    double sum = 0;
    for (int k = 1; k < monomials_.size(); ++k) {
      for (int axis = 0; axis < cells_.dim(); ++axis) {
        sum += of(cell)[k] * direction[axis] * monomials_.exponent(k, axis) *
               values_[monomials_.lowered(k, axis)];
      }
    }
    return sum;
  }

 private:
  const CutCells& cells_;
  const Monomials& monomials_;
  const double* polynomials_;
  std::vector<double> values_;
};

}  // namespace

Buffer<double> jump_energies(const CutCells& cells, const Monomials& monomials,
                             const Conductances& two_point, PatchRelations relations,
                             const double* polynomials, const double* patch_samples) {
  const int terms = monomials.size();
  Buffer<double> by_face(cells.faces.size()), result(2 * Offset{cells.size()});
  parallel_ranges(cells.faces.size(), 2048, [&](Offset begin, Offset end, int) {
    Probe probe(cells, monomials, polynomials);
    for (Offset k = begin; k < end; ++k) {
      const auto [a, b] = cells.faces[k].cells;
      const Vec step = cells.centres[b] - cells.centres[a];
      double jump = probe.value(b, cells.faces[k].centre), kink = probe.derivative(b, step);
      jump -= probe.value(a, cells.faces[k].centre);
      kink -= probe.derivative(a, step);
      // The mean square of the difference along the step between the centres.
      by_face[k] = jump * jump + kink * kink / 12;
    }
  });
  parallel_ranges(cells.size(), 512, [&](Offset begin, Offset end, int) {
    std::vector<double> relation(terms);
    for (Offset cell = begin; cell < end; ++cell) {
      double energy = 0, conductance = 0;
      for (Offset k = cells.first_faces[cell]; k < cells.first_faces[cell + 1]; ++k) {
        const Index face = cells.faces_by_cell[k];
        energy += two_point.faces[face] / 2 * by_face[face];
        conductance += two_point.faces[face] / 2;
      }
      for (Index k = cells.first_patches[cell]; k < cells.first_patches[cell + 1]; ++k) {
        std::copy_n(relations.functional(k), terms, relation.begin());
        monomials.shift_moments(relation.data(), cells.centres[cell] - cells.patches[k].point);
        const double misfit =
            std::inner_product(relation.begin(), relation.end(), polynomials + cell * terms,
                               -relations.gain(k) * patch_samples[k]);
        energy += two_point.patches[k] * misfit * misfit;
        conductance += two_point.patches[k];
      }
      result[2 * cell] = energy;
      result[2 * cell + 1] = conductance;
    }
  });
  return result;
}

}  // namespace scattergrid::detail::cut

// The terms of the operator, as linear functionals of the polynomial in one cell.
#pragma once

#include <algorithm>
#include <vector>

#include "fluxes/balance.hpp"

namespace scattergrid::detail::cut {

// n . a n at the cell's centre.
inline double conductivity(const CellField& a, int dim, Index cell, const Vec& normal) {
  if (a.parts == 1) return *a.at(cell, 0);
  double sum = 0;
  for (int i = 0; i < dim; ++i) {
    for (int j = 0; j < dim; ++j) sum += normal[i] * *a.at(cell, i * dim + j) * normal[j];
  }
  return sum;
}

inline Vec drift_at(const CellField& b, Index cell) {
  double parts[3] = {};
  for (int axis = 0; axis < b.parts; ++axis) parts[axis] = *b.at(cell, axis);
  return {parts[0], parts[1], parts[2]};
}

// Linear functionals of one cell's polynomial, each as its values on the monomials.
class Functionals {
 public:
  Functionals(const CutCells& cells, const Monomials& monomials, const Coefficients& coefficients)
      : cells_(cells),
        monomials_(monomials),
        surface_(cells.orders.surface),
        coefficients_(coefficients),
        dim_(cells.dim()),
        values_(std::max(monomials.size(), cells.orders.volume.size())),
        weighted_(std::max(cells.orders.per_surface(), cells.orders.volume.size())),
        shifted_(cells.orders.volume.size()) {}

  void add_value(Index cell, const Vec& point, double factor, double* sum) {
    monomials_.evaluate(point - cells_.centres[cell], values_.data());
    for (int k = 0; k < monomials_.size(); ++k) sum[k] += factor * values_[k];
  }

  // The jump from one cell's polynomial to another's, at the centres of the cells and for a share
  // at the face. Alone, the two err in opposite directions.
  void add_jump(Index cell, Index other, const Vec& face, double t, double* own, double* theirs) {
    constexpr double kShareAtFace = 1.0 / 3;
    const double at_centres = t * (1 - kShareAtFace);
    add_value(cell, cells_.centres[other], -at_centres / 2, own);
    add_value(other, cells_.centres[cell], at_centres / 2, theirs);
    own[0] -= at_centres / 2;
    theirs[0] += at_centres / 2;
    add_value(cell, face, -t * kShareAtFace, own);
    add_value(other, face, t * kShareAtFace, theirs);
  }

  // Returns a surface's moments about the cell's centre. The next call overwrites them.
  const double* surface_moments(Index cell, const Vec& centre, const double* moments) {
    std::copy_n(moments, cells_.orders.per_surface(), weighted_.begin());
    cells_.orders.shift_surface(weighted_.data(), cells_.centres[cell] - centre);
    return weighted_.data();
  }

  // The integral of (a grad p) . n, or with a `normal` that of a_nn dp/dn.
  void add_flux(Index cell, const Vec& centre, const double* moments, double factor, double* sum,
                const Vec* normal = nullptr) {
    const CellField& a = coefficients_.diffusion;
    const Vec offset = centre - cells_.centres[cell];
    const int size = surface_.size();
    if (a.parts == 1 && a.terms == 1) {
      factor *= *a.at(cell, 0);
      std::copy_n(moments, dim_ * size, weighted_.begin());
    } else {
      std::fill(weighted_.begin(), weighted_.end(), 0.0);
      for (int part = 0; part < a.parts; ++part) {
        const int i = part / dim_, j = part % dim_;
        const bool is_scalar = a.parts == 1 || normal;
        const double share = a.parts > 1 && normal ? (*normal)[i] * (*normal)[j] : 1;
        const int terms = shift(a, cell, part, offset, share);
        for (int axis = is_scalar ? 0 : j; axis < (is_scalar ? dim_ : j + 1); ++axis) {
          surface_.add_product(moments + (is_scalar ? axis : i) * size, shifted_.data(), terms,
                               &weighted_[axis * size]);
        }
      }
    }
    cells_.orders.shift_surface(weighted_.data(), offset * -1);
    for (int axis = 0; axis < dim_; ++axis)
      add_derivative(axis, &weighted_[axis * size], factor, sum);
  }

  // The integral of (b . n) p for a constant b.
  void add_transport(Index cell, const Vec& centre, const double* moments, const Vec& b,
                     double* sum) {
    const int size = surface_.size();
    std::fill_n(weighted_.begin(), size, 0.0);
    for (int axis = 0; axis < dim_; ++axis) {
      for (int k = 0; k < size; ++k) weighted_[k] += b[axis] * moments[axis * size + k];
    }
    surface_.shift_moments(weighted_.data(), cells_.centres[cell] - centre);
    for (int k = 0; k < monomials_.size(); ++k) sum[k] += weighted_[k];
  }

  // The integral of b . grad p + c p over the cell.
  void add_lower_terms(Index cell, double* sum) {
    const auto weigh = [&](const CellField& field, int part) {
      std::fill(weighted_.begin(), weighted_.end(), 0.0);
      cells_.orders.volume.add_product(cells_.moments_of(cell), field.at(cell, part), field.terms,
                                       weighted_.data());
    };
    for (int axis = 0; axis < coefficients_.drift.parts; ++axis) {
      weigh(coefficients_.drift, axis);
      add_derivative(axis, weighted_.data(), 1, sum);
    }
    if (coefficients_.reaction.parts == 0) return;
    weigh(coefficients_.reaction, 0);
    for (int k = 0; k < monomials_.size(); ++k) sum[k] += weighted_[k];
  }

  void add_patch_flux(Index number, double factor, double* sum, bool is_normal = false) {
    const Patch& patch = cells_.patches[number];
    add_flux(patch.cell, patch.point, cells_.moments_of_patch(number), factor, sum,
             is_normal ? &patch.normal : nullptr);
  }

  // At the patch's point, or the mean over it, as far as its moments tell that.
  void add_patch_value(Index number, double factor, double* sum, bool is_mean) {
    const Patch& patch = cells_.patches[number];
    if (!is_mean) return add_value(patch.cell, patch.point, factor, sum);
    const double* const moments = cells_.moments_of_patch(number);
    const int size = surface_.size();
    std::fill(values_.begin(), values_.end(), 0.0);
    for (int axis = 0; axis < dim_; ++axis) {
      for (int k = 0; k < size; ++k) values_[k] += patch.normal[axis] * moments[axis * size + k];
    }
    monomials_.shift_moments(values_.data(), cells_.centres[patch.cell] - patch.point);
    for (int k = 0; k < monomials_.size(); ++k) sum[k] += factor * values_[k] / values_[0];
  }

  void add_relation(Index number, PatchRelations relations, double factor, double* sum) {
    const Patch& patch = cells_.patches[number];
    std::copy_n(relations.functional(number), monomials_.size(), values_.begin());
    monomials_.shift_moments(values_.data(), cells_.centres[patch.cell] - patch.point);
    for (int k = 0; k < monomials_.size(); ++k) sum[k] += factor * values_[k];
  }

 private:
  // Puts a coefficient's polynomial about another point in shifted_, and returns its terms.
  int shift(const CellField& field, Index cell, int part, const Vec& offset, double factor) {
    std::fill(shifted_.begin(), shifted_.end(), 0.0);
    for (int k = 0; k < field.terms; ++k) shifted_[k] = factor * field.at(cell, part)[k];
    if (field.terms > 1) cells_.orders.volume.shift_coefficients(shifted_.data(), offset);
    return field.terms;
  }

  void add_derivative(int axis, const double* moments, double factor, double* sum) const {
    for (int k = 1; k < monomials_.size(); ++k) {
      sum[k] += factor * monomials_.exponent(k, axis) * moments[monomials_.lowered(k, axis)];
    }
  }

  const CutCells& cells_;
  const Monomials &monomials_, &surface_;
  const Coefficients& coefficients_;
  const int dim_;
  std::vector<double> values_, weighted_, shifted_;
};

}  // namespace scattergrid::detail::cut

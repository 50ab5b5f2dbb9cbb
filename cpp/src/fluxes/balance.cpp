#include "fluxes/balance.hpp"

#include "cells/tune.hpp"
#include "sparse/rows.hpp"

namespace scattergrid::detail::cut {
namespace {

const double kJump = tune("JUMP", 0), kPen = tune("PEN", 1), kWallPen = tune("WPEN", 1);

// n . a n at the cell's centre.
double conductivity(const CellField& a, int dim, Index cell, const Vec& normal) {
  if (a.parts == 1) return *a.at(cell, 0);
  double sum = 0;
  for (int i = 0; i < dim; ++i) {
    for (int j = 0; j < dim; ++j) sum += normal[i] * *a.at(cell, i * dim + j) * normal[j];
  }
  return sum;
}

Vec drift_at(const CellField& b, Index cell) {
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
    for (int axis = 0; axis < dim_; ++axis) add_derivative(axis, &weighted_[axis * size], factor, sum);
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

  // The part of a patch's flux that comes from the polynomial. The rest is t times its own value.
  void add_patch_flux(Index number, double t, bool is_normal, double* sum) {
    const Patch& patch = cells_.patches[number];
    add_flux(patch.cell, patch.point, cells_.moments_of_patch(number), 1, sum,
             is_normal ? &patch.normal : nullptr);
    add_value(patch.cell, patch.point, -t, sum);
  }

  // The integral of h u, where u is the polynomial, moved to pass through the patch's own value.
  // Returns the factor on that value.
  double add_transfer(Index number, const double* transfer, double* sum) {
    const Patch& patch = cells_.patches[number];
    double total = 0;
    for (Offset k = cells_.first_wall_points[number]; k < cells_.first_wall_points[number + 1]; ++k) {
      if (transfer[k] == 0) continue;
      add_value(patch.cell, cells_.wall_points[k].point, transfer[k], sum);
      total += transfer[k];
    }
    if (total != 0) add_value(patch.cell, patch.point, -total, sum);
    return total;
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

class RowBuilder {
 public:
  RowBuilder(const Reconstruction& fits, const Coefficients& coefficients,
             const Conductances& two_point, const PatchConditions& conditions)
      : fits_(fits),
        cells_(fits.cells),
        coefficients_(coefficients),
        two_point_(two_point),
        conditions_(conditions),
        functionals_(fits.cells, fits.monomials, coefficients),
        places_(fits.cells.sample_count(), -1) {}

  void append(Index row, Entries& entries) {
    columns_.clear();
    values_.clear();
    if (row < cells_.size()) {
      add_cell(row);
    } else if (const Index patch = row - cells_.size(), partner = conditions_.partners[patch];
               partner < 0 || partner > patch) {
      add_patch(patch);
      if (partner >= 0) add_patch(partner);
    }
    for (const Index column : columns_) places_[column] = -1;
    entries.columns.insert(entries.columns.end(), columns_.begin(), columns_.end());
    entries.values.insert(entries.values.end(), values_.begin(), values_.end());
  }

 private:
  void add(Index column, double value) {
    if (places_[column] < 0) {
      places_[column] = static_cast<int>(columns_.size());
      columns_.push_back(column);
      values_.push_back(value);
    } else {
      values_[places_[column]] += value;
    }
  }

  void expand(Index cell, const std::vector<double>& functional) {
    fits_.expand(cell, functional.data(), scratch_, [this](Index k, double w) { add(k, w); });
  }

  void add_cell(Index cell) {
    own_.assign(fits_.monomials.size(), 0.0);
    functionals_.add_lower_terms(cell, own_.data());
    for (Offset k = cells_.first_faces[cell]; k < cells_.first_faces[cell + 1]; ++k) {
      add_face(cell, cells_.faces_by_cell[k], cells_.neighbours[k]);
    }
    for (Index k = cells_.first_patches[cell]; k < cells_.first_patches[cell + 1]; ++k) {
      const double t = two_point_.patches[k], inflow = std::max(two_point_.patch_drifts[k], 0.0);
      functionals_.add_patch_flux(k, t, false, own_.data());
      if (inflow > 0) functionals_.add_value(cell, cells_.patches[k].point, -inflow, own_.data());
      add(cells_.size() + k, t + inflow);
    }
    expand(cell, own_);
  }

  void add_face(Index cell, Index face, Index other) {
    const Vec& centre = cells_.faces[face].centre;
    const double* const moments = cells_.moments_of_face(face);
    const double sign = cells_.faces[face].cells[0] == cell ? 1 : -1, t = two_point_.faces[face];
    // Where the conductivity jumps between the cells, these shares make the mean harmonic.
    double share = 0.5;
    if (const CellField& a = coefficients_.diffusion; a.rows > 1) {
      const Vec normal = unit(cells_.orders.vector_area(moments));
      const double theirs = conductivity(a, cells_.dim(), other, normal);
      share = theirs / (theirs + conductivity(a, cells_.dim(), cell, normal));
    }
    theirs_.assign(fits_.monomials.size(), 0.0);
    functionals_.add_flux(cell, centre, moments, sign * share, own_.data());
    functionals_.add_flux(other, centre, moments, sign * (1 - share), theirs_.data());
    const double tm = t * (1 - kJump);
    functionals_.add_value(cell, cells_.centres[other], -tm / 2, own_.data());
    functionals_.add_value(other, cells_.centres[cell], tm / 2, theirs_.data());
    own_[0] -= tm / 2;
    theirs_[0] += tm / 2;
    if (kJump > 0) {
      functionals_.add_value(cell, centre, -t * kJump, own_.data());
      functionals_.add_value(other, centre, t * kJump, theirs_.data());
    }
    if (sign * two_point_.face_drifts[face] > 0) {  // the flow comes in, so the jump is upwinded
      const Vec b = (drift_at(coefficients_.drift, cell) + drift_at(coefficients_.drift, other)) * (sign / 2);
      functionals_.add_transport(cell, centre, moments, b * -1, own_.data());
      functionals_.add_transport(other, centre, moments, b, theirs_.data());
    }
    expand(other, theirs_);
  }

  void add_patch(Index patch) {
    const double t = two_point_.patches[patch];
    own_.assign(fits_.monomials.size(), 0.0);
    functionals_.add_patch_flux(patch, t, conditions_.is_normal[patch], own_.data());
    add(cells_.size() + patch, t + functionals_.add_transfer(patch, conditions_.transfer, own_.data()));
    expand(cells_.patches[patch].cell, own_);
  }

  const Reconstruction& fits_;
  const CutCells& cells_;
  const Coefficients& coefficients_;
  const Conductances& two_point_;
  const PatchConditions& conditions_;
  Functionals functionals_;
  std::vector<int> places_;  // of each sample in the row at hand, or -1
  std::vector<Index> columns_;
  std::vector<double> values_, own_, theirs_, scratch_;
};

}  // namespace

TwoPointFluxes two_point_fluxes(const CutCells& cells, const Coefficients& coefficients) {
  const auto faces = static_cast<Offset>(cells.faces.size());
  const auto patches = static_cast<Offset>(cells.patches.size());
  TwoPointFluxes result{Buffer<double>(faces), Buffer<double>(patches), Buffer<double>(faces),
                        Buffer<double>(patches)};
  const auto resistance = [&](Index cell, const Vec& point, const Vec& normal) {
    return cells.depth(cell, point, normal) /
           conductivity(coefficients.diffusion, cells.dim(), cell, normal);
  };
  parallel_for(faces, [&](Offset k) {
    const auto& [ends, centre] = cells.faces[k];
    const Vec area = cells.orders.vector_area(cells.moments_of_face(static_cast<Index>(k)));
    const Vec normal = unit(area);
    result.faces[k] = kPen *
        norm(area) / (resistance(ends[0], centre, normal) + resistance(ends[1], centre, normal));
    result.face_drifts[k] =
        dot(drift_at(coefficients.drift, ends[0]) + drift_at(coefficients.drift, ends[1]), area) / 2;
  });
  parallel_for(patches, [&](Offset k) {
    const Patch& patch = cells.patches[k];
    const Vec area = cells.orders.vector_area(cells.moments_of_patch(static_cast<Index>(k)));
    result.patches[k] = kWallPen * patch.area / resistance(patch.cell, patch.point, patch.normal);
    result.patch_drifts[k] = dot(drift_at(coefficients.drift, patch.cell), area);
  });
  return result;
}

Csr assemble_balance(const Reconstruction& fits, const Coefficients& coefficients,
                     const Conductances& two_point, const PatchConditions& conditions) {
  const Index count = fits.cells.sample_count();
  PerWorker<RowBuilder> builders;
  return build_rows(count, count, [&](Index row, Entries& entries, int worker) {
    builders.get(worker, fits, coefficients, two_point, conditions).append(row, entries);
  });
}

Buffer<double> patch_integrals(const CutCells& cells, const Monomials& monomials,
                               const Coefficients& coefficients, const double* conductances,
                               const double* transfer, const double* polynomials,
                               const double* patch_values) {
  const int terms = monomials.size();
  Buffer<double> result(2 * cells.patches.size());
  parallel_ranges(cells.patches.size(), 1024, [&](Offset begin, Offset end, int) {
    Functionals functionals(cells, monomials, coefficients);
    std::vector<double> flux, heat;
    for (Offset k = begin; k < end; ++k) {
      const auto patch = static_cast<Index>(k);
      flux.assign(terms, 0.0);
      heat.assign(terms, 0.0);
      functionals.add_patch_flux(patch, conductances[k], false, flux.data());
      const double total = functionals.add_transfer(patch, transfer, heat.data());
      const double* const p = polynomials + Offset{cells.patches[k].cell} * terms;
      result[2 * k] = std::inner_product(p, p + terms, flux.data(), conductances[k] * patch_values[k]);
      result[2 * k + 1] = std::inner_product(p, p + terms, heat.data(), total * patch_values[k]);
    }
  });
  return result;
}

}  // namespace scattergrid::detail::cut

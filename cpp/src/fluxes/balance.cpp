#include "fluxes/balance.hpp"

#include "sparse/reshape.hpp"
#include "sparse/rows.hpp"

namespace scattergrid::detail::cut {
namespace {

// The penalty on a face compares the two polynomials at the centres of the cells, and for this
// share at the face. Alone, the two err in opposite directions.
constexpr double kShareAtFace = 1.0 / 3;
// A wall's penalty over its two-point conductance. The fit also leans on the wall's condition,
// which leaves less of a misfit to penalise.
constexpr double kWallPenalty = 1.5;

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

  void add_patch_value(Index number, double factor, double* sum) {
    add_value(cells_.patches[number].cell, cells_.patches[number].point, factor, sum);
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

class RowBuilder {
 public:
  RowBuilder(const Reconstruction& fits, const Coefficients& coefficients,
             const Conductances& two_point, const Index* partners)
      : fits_(fits),
        cells_(fits.cells),
        coefficients_(coefficients),
        two_point_(two_point),
        relations_(fits.relations),
        partners_(partners),
        functionals_(fits.cells, fits.monomials, coefficients),
        places_(fits.cells.sample_count(), -1) {}

  void append(Index row, Entries& entries) {
    columns_.clear();
    values_.clear();
    if (row < cells_.size()) {
      add_cell(row);
    } else if (partners_[row - cells_.size()] >= 0) {
      add_transmission(row - cells_.size());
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
      partners_[k] < 0 ? add_wall(k) : add_interface(k, partners_[k]);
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
    const double at_centres = t * (1 - kShareAtFace);
    functionals_.add_value(cell, cells_.centres[other], -at_centres / 2, own_.data());
    functionals_.add_value(other, cells_.centres[cell], at_centres / 2, theirs_.data());
    own_[0] -= at_centres / 2;
    theirs_[0] += at_centres / 2;
    functionals_.add_value(cell, centre, -t * kShareAtFace, own_.data());
    functionals_.add_value(other, centre, t * kShareAtFace, theirs_.data());
    if (sign * two_point_.face_drifts[face] > 0) {  // the flow comes in, so the jump is upwinded
      const Vec b =
          (drift_at(coefficients_.drift, cell) + drift_at(coefficients_.drift, other)) * (sign / 2);
      functionals_.add_transport(cell, centre, moments, b * -1, own_.data());
      functionals_.add_transport(other, centre, moments, b, theirs_.data());
    }
    expand(other, theirs_);
  }

  // The polynomial's flux, and the conductance times what the polynomial lacks of the condition.
  void add_wall(Index patch) {
    const double t = two_point_.patches[patch] + std::max(two_point_.patch_drifts[patch], 0.0);
    functionals_.add_patch_flux(patch, 1, own_.data());
    functionals_.add_relation(patch, relations_, -t, own_.data());
    add(cells_.size() + patch, t * relations_.gain(patch));
  }

  // The two sides' fluxes in the ratio of their resistances, and a penalty on the jump.
  void add_interface(Index patch, Index partner) {
    const double own = two_point_.patches[patch], theirs = two_point_.patches[partner];
    const double t = own * theirs / (own + theirs) + std::max(two_point_.patch_drifts[patch], 0.0);
    theirs_.assign(fits_.monomials.size(), 0.0);
    functionals_.add_patch_flux(patch, theirs / (own + theirs), own_.data());
    functionals_.add_patch_flux(partner, -own / (own + theirs), theirs_.data());
    functionals_.add_patch_value(patch, -t, own_.data());
    functionals_.add_patch_value(partner, t, theirs_.data());
    expand(cells_.patches[partner].cell, theirs_);
  }

  // The sample is what the other side's polynomial gives for u - flux / t.
  void add_transmission(Index patch) {
    const Index partner = partners_[patch];
    theirs_.assign(fits_.monomials.size(), 0.0);
    functionals_.add_patch_value(partner, -1, theirs_.data());
    functionals_.add_patch_flux(partner, 1 / two_point_.patches[partner], theirs_.data());
    add(cells_.size() + patch, 1);
    expand(cells_.patches[partner].cell, theirs_);
  }

  const Reconstruction& fits_;
  const CutCells& cells_;
  const Coefficients& coefficients_;
  const Conductances& two_point_;
  const PatchRelations relations_;
  const Index* partners_;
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
    result.faces[k] =
        norm(area) / (resistance(ends[0], centre, normal) + resistance(ends[1], centre, normal));
    result.face_drifts[k] =
        dot(drift_at(coefficients.drift, ends[0]) + drift_at(coefficients.drift, ends[1]), area) /
        2;
  });
  parallel_for(patches, [&](Offset k) {
    const Patch& patch = cells.patches[k];
    const Vec area = cells.orders.vector_area(cells.moments_of_patch(static_cast<Index>(k)));
    result.patches[k] =
        kWallPenalty * patch.area / resistance(patch.cell, patch.point, patch.normal);
    result.patch_drifts[k] = dot(drift_at(coefficients.drift, patch.cell), area);
  });
  return result;
}

// The cells are in spatial order, so as the rows advance few stencils are needed at any one time.
Csr assemble_balance(Reconstruction fits, const Coefficients& coefficients,
                     const Conductances& two_point, const Index* partners) {
  constexpr Index kBatch = 2048;  // cells
  const CutCells& cells = fits.cells;
  const Index batches = (cells.size() + kBatch - 1) / kBatch;
  std::vector<Index> first(fits.block_count(), batches), last(fits.block_count(), 0);
  for (Index cell = 0; cell < cells.size(); ++cell) {
    const auto need = [&](Index other) {
      const Index block = other / Reconstruction::kBlockSize;
      first[block] = std::min(first[block], last[block] = cell / kBatch);
    };
    need(cell);
    for (Offset k = cells.first_faces[cell]; k < cells.first_faces[cell + 1]; ++k)
      need(cells.neighbours[k]);
    for (Index k = cells.first_patches[cell]; k < cells.first_patches[cell + 1]; ++k) {
      if (partners[k] >= 0) need(cells.patches[partners[k]].cell);
    }
  }

  std::vector<Csr> parts(2 * batches);  // those of the cells, and then those of the patches
  PerWorker<RowBuilder> builders;
  const auto rows = [&](Index begin, Index end) {
    return build_rows(end - begin, cells.sample_count(),
                      [&](Index row, Entries& entries, int worker) {
                        builders.get(worker, fits, coefficients, two_point, partners)
                            .append(begin + row, entries);
                      });
  };
  for (Index batch = 0; batch < batches; ++batch) {
    std::vector<Index> blocks;
    for (Index k = 0; k < fits.block_count(); ++k) {
      if (first[k] == batch) blocks.push_back(k);
    }
    fits.hold(blocks);
    const Index begin = batch * kBatch, end = std::min(cells.size(), begin + kBatch);
    parts[batch] = rows(begin, end);
    parts[batches + batch] =
        rows(cells.size() + cells.first_patches[begin], cells.size() + cells.first_patches[end]);
    for (Index k = 0; k < fits.block_count(); ++k) {
      if (last[k] == batch) fits.drop(k);
    }
  }
  std::vector<const Csr*> listed;
  for (const Csr& part : parts) listed.push_back(&part);
  return stack_rows(listed);
}

// A Robin condition, divided by t + H, where H is the integral of h. Each side of an interface sees
// the other as such a condition, with the other's conductance for H.
Buffer<double> patch_relations(const CutCells& cells, const Monomials& monomials,
                               const Coefficients& coefficients, const double* conductances,
                               const PatchConditions& conditions) {
  const int terms = monomials.size();
  Buffer<double> result(cells.patches.size() * (terms + 1), 0.0);
  parallel_ranges(cells.patches.size(), 1024, [&](Offset begin, Offset end, int) {
    Functionals functionals(cells, monomials, coefficients);
    for (auto k = static_cast<Index>(begin); k < end; ++k) {
      double* const own = &result[Offset{k} * (terms + 1)];
      const Patch& patch = cells.patches[k];
      own[terms] = 1;
      if (conditions.is_given[k]) {
        own[0] = 1;
        continue;
      }
      functionals.add_patch_flux(k, 1, own, conditions.is_normal[k]);
      for (Offset q = cells.first_wall_points[k]; q < cells.first_wall_points[k + 1]; ++q) {
        if (conditions.transfer[q] == 0) continue;
        functionals.add_value(patch.cell, cells.wall_points[q].point, conditions.transfer[q], own);
      }
      monomials.shift_moments(own, patch.point - cells.centres[patch.cell]);
      if (const Index partner = conditions.partners[k]; partner >= 0) {
        own[0] = own[terms] = conductances[partner];
      }
      // A negative h is a source, and must not make this vanish.
      const double scale = 1 / (conductances[k] + std::max(own[0], 0.0));
      for (int term = 0; term <= terms; ++term) own[term] *= scale;
    }
  });
  return result;
}

Buffer<double> patch_fluxes(const CutCells& cells, const Monomials& monomials,
                            const Coefficients& coefficients, const double* conductances,
                            PatchRelations relations, const double* polynomials,
                            const double* patch_samples) {
  const int terms = monomials.size();
  Buffer<double> result(cells.patches.size());
  parallel_ranges(cells.patches.size(), 1024, [&](Offset begin, Offset end, int) {
    Functionals functionals(cells, monomials, coefficients);
    std::vector<double> flux;
    for (auto k = static_cast<Index>(begin); k < end; ++k) {
      flux.assign(terms, 0.0);
      functionals.add_patch_flux(k, 1, flux.data());
      functionals.add_relation(k, relations, -conductances[k], flux.data());
      const double* const p = polynomials + Offset{cells.patches[k].cell} * terms;
      result[k] = std::inner_product(p, p + terms, flux.data(),
                                     conductances[k] * relations.gain(k) * patch_samples[k]);
    }
  });
  return result;
}

}  // namespace scattergrid::detail::cut

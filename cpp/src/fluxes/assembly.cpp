#include <algorithm>
#include <optional>

#include "fluxes/functionals.hpp"
#include "sparse/rows.hpp"

namespace scattergrid::detail::cut {
namespace {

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
    const double* const moments = cells_.moments_of_face(face, moments_);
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
    functionals_.add_jump(cell, other, centre, t, own_.data(), theirs_.data());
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

  bool jumps(Index patch) const { return two_point_.contacts[patch] > 0; }

  // The two sides' fluxes in the ratio of their resistances, and a penalty on the jump.
  void add_interface(Index patch, Index partner) {
    const double own = two_point_.patches[patch], theirs = two_point_.patches[partner];
    const double series = two_point_.in_series(patch, partner);
    const double t = series + std::max(two_point_.patch_drifts[patch], 0.0) * !jumps(patch);
    theirs_.assign(fits_.monomials.size(), 0.0);
    functionals_.add_patch_flux(patch, series / own, own_.data());
    functionals_.add_patch_flux(partner, -series / theirs, theirs_.data());
    functionals_.add_patch_value(patch, -t, own_.data(), jumps(patch));
    functionals_.add_patch_value(partner, t, theirs_.data(), jumps(patch));
    expand(cells_.patches[partner].cell, theirs_);
  }

  // The sample is what the other side's polynomial gives for u - flux / t.
  void add_transmission(Index patch) {
    const Index partner = partners_[patch];
    theirs_.assign(fits_.monomials.size(), 0.0);
    functionals_.add_patch_value(partner, -1, theirs_.data(), jumps(patch));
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
  std::vector<double> values_, own_, theirs_, scratch_, moments_;
};

// Takes the rows over the samples in their order, and so never holds all of them twice.
class SystemWriter {
 public:
  SystemWriter(Index samples, const Index* unknowns) : unknowns_(unknowns) {
    system.matrix.cols = *std::max_element(unknowns, unknowns + samples) + 1;
    system.coupling.cols = system.held.cols = samples;
  }

  // About `batches` of this size are expected in all.
  void append(const Csr& rows, Index batches) {
    for (Csr* own : {&system.matrix, &system.coupling}) {  // pages that stay unused cost nothing
      if (own->values.capacity() > 0) continue;
      own->columns.reserve(2 * rows.values.size() * batches);
      own->values.reserve(2 * rows.values.size() * batches);
    }
    for (Index row = 0; row < rows.rows; ++row) {
      const Offset begin = rows.offsets[row], end = rows.offsets[row + 1];
      if (unknowns_[next_++] < 0) {
        for (Offset k = begin; k < end; ++k) add(system.held, rows.columns[k], rows.values[k]);
        if (begin < end) finish_row(system.held);
        continue;
      }
      double sum = 0;
      for (Offset k = begin; k < end; ++k) sum += std::abs(rows.values[k]);
      const double scale = system.scales.emplace_back(sum > 0 ? 1 / sum : 1);
      for (Offset k = begin; k < end; ++k) {
        const Index sample = rows.columns[k], unknown = unknowns_[sample];
        add(unknown < 0 ? system.coupling : system.matrix, unknown < 0 ? sample : unknown,
            scale * rows.values[k]);
      }
      finish_row(system.matrix);
      finish_row(system.coupling);
    }
  }

  BalanceSystem system;

 private:
  static void add(Csr& to, Index column, double value) {
    to.columns.push_back(column);
    to.values.push_back(value);
  }

  static void finish_row(Csr& of) {
    of.offsets.push_back(static_cast<Offset>(of.values.size()));
    ++of.rows;
  }

  const Index* unknowns_;
  Index next_ = 0;
};

}  // namespace

// The cells are in spatial order, so as the rows advance few stencils are needed at any one time.
BalanceSystem assemble_balance(const Reconstruction& given, const Coefficients& coefficients,
                               const Conductances& two_point, const Index* partners,
                               const Index* unknowns) {
  constexpr Index kBatch = 2048;  // cells
  std::optional<Reconstruction> passing;
  const Reconstruction& fits = given.holds_all() ? given : passing.emplace(given);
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

  SystemWriter writer(cells.sample_count(), unknowns);
  std::vector<Csr> patch_rows;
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
    if (passing) passing->hold(blocks);
    const Index begin = batch * kBatch, end = std::min(cells.size(), begin + kBatch);
    writer.append(rows(begin, end), batches);
    patch_rows.push_back(
        rows(cells.size() + cells.first_patches[begin], cells.size() + cells.first_patches[end]));
    for (Index k = 0; k < fits.block_count(); ++k) {
      if (passing && last[k] == batch) passing->drop(k);
    }
  }
  for (const Csr& part : patch_rows) writer.append(part, 1);
  return std::move(writer.system);
}

}  // namespace scattergrid::detail::cut

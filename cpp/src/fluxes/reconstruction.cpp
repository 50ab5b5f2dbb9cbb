#include "fluxes/reconstruction.hpp"

#include "cells/tune.hpp"
#include "fluxes/cell_walk.hpp"
#include "fluxes/least_squares.hpp"
#include "parallel.hpp"

namespace scattergrid::detail::cut {
namespace {

const double kSamplesPerTerm = tune("SPT", 1.7);
const double kPatchCount = tune("PCOUNT", 0.5);
const double kFloor = tune("FLOOR", 0.3), kDecay = tune("DECAY", 0.4);
const double kPatchWeight = tune("PWEIGHT", 1);
const double kPatchShare = tune("PSHARE", 0.5);

}  // namespace

class Reconstruction::Fitter {
 public:
  explicit Fitter(const Reconstruction& fits)
      : cells_(fits.cells), monomials_(fits.monomials), relations_(fits.relations), trust_(fits.trust_), stretch_(fits.cells.locator->stretch), walk_(fits.cells, true), solver_(fits.monomials) {
    floors_ = {0, 1e-6};
    for (int degree = 2; degree <= monomials_.degree(); ++degree) {
      floors_.push_back(kFloor * std::pow(kDecay, degree - 2) * std::pow(stretch_.aspect(), -degree / 2.0));
    }
  }

  // The block is overwritten by the next.
  const Block& fit(Index number) {
    block_.starts.assign(1, 0);
    block_.samples.clear();
    block_.maps.clear();
    const Index end = std::min(cells_.size(), (number + 1) * kBlockSize);
    for (Index cell = number * kBlockSize; cell < end; ++cell) {
      add(cell, block_.samples, block_.maps);
      block_.starts.push_back(static_cast<int>(block_.samples.size()));
    }
    return block_;
  }

 private:
  void add(Index cell, std::vector<Index>& samples, std::vector<double>& maps) {
    const double radius = gather(cell);
    const int count = static_cast<int>(found_.size()), terms = monomials_.size();
    table_.resize(static_cast<std::size_t>(count) * terms);
    weights_.clear();
    for (int k = 0; k < count; ++k) {
      const auto [sample, path, share] = found_[k];
      const Vec offset = cells_.sample(sample) - cells_.centres[cell];
      if (sample < cells_.size()) {
        monomials_.evaluate(offset, &table_[k * terms]);
      } else {
        std::copy_n(relations_.functional(sample - cells_.size()), terms, &table_[k * terms]);
        monomials_.shift_moments(&table_[k * terms], offset * -1);
      }
      const double length = path / radius;
      weights_.push_back(share / (length * length));
      samples.push_back(sample);
    }
    samples.push_back(cell);
    const std::size_t start = maps.size();
    maps.resize(start + static_cast<std::size_t>(count + 1) * (terms - 1), 0.0);
    double* map = maps.data() + start;
    solver_.fit(table_.data(), weights_.data(), count, radius, 1, floors_.data(), map, count + 1);

    // What was fitted is each sample, less what the cell's own value explains of it.
    for (int term = 1; term < terms; ++term, map += count + 1) {
      for (int k = 0; k < count; ++k) {
        map[count] -= map[k] * table_[k * terms];
        if (const Index patch = found_[k].sample - cells_.size(); patch >= 0) map[k] *= relations_.gain(patch);
      }
    }
  }

  struct Found {
    Index sample;
    double path, share;
  };

  // Returns the stencil's radius.
  double gather(Index cell) {
    found_.clear();
    double wanted = kSamplesPerTerm * (monomials_.size() - 1), radius = 0;
    walk_.from(cell, [&](Index other, double path) {
      if (other != cell) {
        found_.push_back({other, path, 1});
        wanted -= 1;
        radius = path;
      }
      const double scale = kPatchShare * cells_.areas[other];
      for (Index k = cells_.first_patches[other]; k < cells_.first_patches[other + 1]; ++k) {
        const Patch& patch = cells_.patches[k];
        const double share = trust_[k] * std::sqrt(std::min(patch.area / scale, 1.0));
        const double step = std::max(stretch_.length(patch.point - cells_.centres[other]),
                                     patch.depth / norm(stretch_.undo(patch.normal)));
        const double direct = stretch_.length(patch.point - cells_.centres[cell]);
        found_.push_back({cells_.size() + k, std::max(direct, std::sqrt(path * path + step * step)), kPatchWeight * share});
        wanted -= kPatchCount * share;
        if (other == cell) radius = std::max(radius, step);
      }
      return wanted > 0;
    });
    return radius > 0 ? radius : 1;
  }

  const CutCells& cells_;
  const Monomials& monomials_;
  const PatchRelations relations_;
  const double* trust_;
  const Stretch& stretch_;
  Block block_;
  CellWalk walk_;
  LeastSquares solver_;
  std::vector<Found> found_;
  std::vector<double> table_, weights_, floors_;
};

Reconstruction::Reconstruction(const CutCells& given, int degree, PatchRelations conditions,
                               const double* trust)
    : cells(given),
      monomials(given.dim(), degree),
      relations(conditions),
      trust_(trust),
      blocks_((given.size() + kBlockSize - 1) / kBlockSize) {}

void Reconstruction::hold(const std::vector<Index>& blocks) {
  PerWorker<Fitter> fitters;
  run_tasks(blocks.size(), [&](Offset k, int worker) {
    blocks_[blocks[k]] = fitters.get(worker, *this).fit(blocks[k]);
  });
}

Buffer<double> Reconstruction::coefficients(const double* values) const {
  const int terms = monomials.size();
  Buffer<double> result(Offset{cells.size()} * terms);
  PerWorker<Fitter> fitters;
  parallel_ranges(cells.size(), kBlockSize, [&](Offset begin, Offset end, int worker) {
    const auto number = static_cast<Index>(begin / kBlockSize);
    const Block& block =
        blocks_[number].starts.empty() ? fitters.get(worker, *this).fit(number) : blocks_[number];
    for (Offset cell = begin; cell < end; ++cell) {
      const auto [samples, map, count] = stencil(block, static_cast<Index>(cell));
      result[cell * terms] = values[cell];
      for (int term = 1; term < terms; ++term) {
        double sum = 0;
        for (int k = 0; k < count; ++k) sum += map[(term - 1) * count + k] * values[samples[k]];
        result[cell * terms + term] = sum;
      }
    }
  });
  return result;
}

Buffer<double> evaluate_polynomials(const Monomials& monomials, const double* polynomials,
                                    const Index* cells, Points offsets) {
  const int width = offsets.dim + 1;
  Buffer<double> result(offsets.count * width, 0.0);
  parallel_ranges(offsets.count, 1024, [&](Offset begin, Offset end, int) {
    std::vector<double> values(monomials.size());
    for (Offset row = begin; row < end; ++row) {
      monomials.evaluate(vec_at(offsets, row), values.data());
      const double* const p = polynomials + Offset{cells[row]} * monomials.size();
      double* const own = &result[row * width];
      for (int k = monomials.size() - 1; k >= 0; --k) {
        own[0] += p[k] * values[k];
        for (int axis = 0; axis < offsets.dim; ++axis) {
          own[1 + axis] += p[k] * monomials.exponent(k, axis) * values[monomials.lowered(k, axis)];
        }
      }
    }
  });
  return result;
}

}  // namespace scattergrid::detail::cut

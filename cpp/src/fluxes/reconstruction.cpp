#include "fluxes/reconstruction.hpp"

#include "cells/tune.hpp"
#include "fluxes/cell_walk.hpp"
#include "fluxes/least_squares.hpp"
#include "parallel.hpp"

namespace scattergrid::detail::cut {
namespace {

const double kSamplesPerTerm = tune("SPT", 2.0);
const double kPatchCount = tune("PCOUNT", 0.5);
const double kPower = tune("POWER", 3);
const double kFloor = tune("FLOOR", 0.3), kDecay = tune("DECAY", 0.4);
const double kPatchWeight = tune("PWEIGHT", 1), kPath = tune("PATH_", 1), kNear = tune("NEAR", 0.0);
const double kReach = tune("REACH", 100);
const double kPatchShare = tune("PSHARE", 0.1);

class StencilFitter {
 public:
  StencilFitter(const CutCells& cells, const Monomials& monomials, PatchRelations relations, const double* trust)
      : cells_(cells), monomials_(monomials), relations_(relations), trust_(trust), walk_(cells), solver_(monomials) {
    floors_ = {0, 1e-6};
    for (int degree = 2; degree <= monomials.degree(); ++degree) {
      floors_.push_back(kFloor * std::pow(kDecay, degree - 2));
    }
  }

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
      const double length = (kPath * path + (1 - kPath) * norm(offset)) / radius;
      weights_.push_back(share / std::pow(length * length + kNear * kNear, kPower / 2));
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

 private:
  struct Found {
    Index sample;
    double path, share;
  };

  // Returns the stencil's radius.
  double gather(Index cell) {
    found_.clear();
    double wanted = kSamplesPerTerm * (monomials_.size() - 1), radius = 0, first_path = 0;
    walk_.from(cell, [&](Index other, double path) {
      if (other != cell) {
        found_.push_back({other, path, 1});
        wanted -= 1;
        radius = path;
        if (first_path == 0) first_path = path;
      }
      const double scale = kPatchShare * cells_.areas[other];
      for (Index k = cells_.first_patches[other]; k < cells_.first_patches[other + 1]; ++k) {
        const Patch& patch = cells_.patches[k];
        const double share = trust_[k] * std::sqrt(std::min(patch.area / scale, 1.0));
        const double step = std::max(norm(patch.point - cells_.centres[other]),
                                     cells_.depth(other, patch.point, patch.normal));
        if (path > kReach * first_path && first_path > 0 && path > first_path) continue;
        const double direct = norm(patch.point - cells_.centres[cell]);
        found_.push_back({cells_.size() + k, std::max(direct, std::hypot(path, step)), kPatchWeight * share});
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
  CellWalk walk_;
  LeastSquares solver_;
  std::vector<Found> found_;
  std::vector<double> table_, weights_, floors_;
};

}  // namespace

Reconstruction::Reconstruction(const CutCells& given, int degree, PatchRelations relations, const double* trust)
    : cells(given),
      monomials(given.dim(), degree),
      blocks_((given.size() + kBlockSize - 1) / kBlockSize) {
  PerWorker<StencilFitter> fitters;
  PerWorker<Block> drafts;
  parallel_ranges(cells.size(), kBlockSize, [&](Offset begin, Offset end, int worker) {
    StencilFitter& fitter = fitters.get(worker, cells, monomials, relations, trust);
    Block& draft = drafts.get(worker);
    draft.starts.resize(1);
    draft.samples.clear();
    draft.maps.clear();
    for (Offset cell = begin; cell < end; ++cell) {
      fitter.add(static_cast<Index>(cell), draft.samples, draft.maps);
      draft.starts.push_back(static_cast<int>(draft.samples.size()));
    }
    blocks_[begin / kBlockSize] = draft;  // a copy has no spare capacity
  });
}

Buffer<double> Reconstruction::coefficients(const double* values) const {
  const int terms = monomials.size();
  Buffer<double> result(Offset{cells.size()} * terms);
  const auto fit = [&](Offset cell) {
    const auto [samples, map, count] = stencil(static_cast<Index>(cell));
    result[cell * terms] = values[cell];
    for (int term = 1; term < terms; ++term) {
      double sum = 0;
      for (int k = 0; k < count; ++k) {
        sum += map[(term - 1) * count + k] * values[samples[k]];
      }
      result[cell * terms + term] = sum;
    }
  };
  parallel_for(cells.size(), fit, 512);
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

#include "fluxes/reconstruction.hpp"

#include "fluxes/cell_walk.hpp"
#include "fluxes/least_squares.hpp"
#include "parallel.hpp"

namespace scattergrid::detail::cut {
namespace {

constexpr double kSamplesPerTerm = 1.7;
// A patch repeats much of what its cell says, and so counts for less towards that number.
constexpr double kPatchCount = 0.5;
// A patch has its full weight if it is this part of its cell's outline, as in a thin wall.
constexpr double kFullPatch = 0.5;
// So has a neighbour of this part of the cell's volume. Many small ones must not outvote the rest.
constexpr double kFullCell = 0.7;
// A degree above 2 is used only if no cell in its stencil is this many times as wide as its own.
constexpr double kSteepest = 2.4;
// The floors on the pivots of degree 2, and their ratio from one degree to the next. They are low
// enough not to cost even nodes any accuracy.
constexpr double kFloor = 0.1, kDecay = 0.4;

}  // namespace

class Reconstruction::Fitter {
 public:
  explicit Fitter(const Reconstruction& fits)
      : cells_(fits.cells),
        monomials_(fits.monomials),
        relations_(fits.relations),
        trust_(fits.trust_),
        stretch_(fits.cells.locator->stretch),
        walk_(fits.cells, true),
        solver_(fits.monomials) {
    floors_ = {0, 1e-6};
    for (int degree = 2; degree <= monomials_.degree(); ++degree) {
      floors_.push_back(kFloor * std::pow(kDecay, degree - 2) *
                        std::pow(stretch_.aspect(), -degree / 2.0));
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
    double radius = 0;
    const int degree = gather(cell, radius);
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
      weights_.push_back(share * (radius / path) * (radius / path));
      samples.push_back(sample);
    }
    samples.push_back(cell);
    const std::size_t start = maps.size();
    maps.resize(start + static_cast<std::size_t>(count + 1) * (terms - 1), 0.0);
    double* map = maps.data() + start;
    solver_.fit(table_.data(), weights_.data(), count, radius, 1, monomials_.size_up_to(degree),
                floors_.data(), map, count + 1);

    // What was fitted is each sample, less what the cell's own value explains of it.
    for (int term = 1; term < terms; ++term, map += count + 1) {
      for (int k = 0; k < count; ++k) {
        map[count] -= map[k] * table_[k * terms];
        if (const Index patch = found_[k].sample - cells_.size(); patch >= 0)
          map[k] *= relations_.gain(patch);
      }
    }
  }

  struct Found {
    Index sample;
    double path, share;
  };

  // The cell's own neighbours are always in its stencil, however many small cells are nearer.
  // Returns the highest degree whose stencil is not too steeply graded, and sets found_ to that.
  int gather(Index cell, double& radius) {
    const Index* const first = cells_.neighbours.data() + cells_.first_faces[cell];
    const Index* const last = cells_.neighbours.data() + cells_.first_faces[cell + 1];
    auto missing = last - first;
    double count = 0, reached = 0, most = 0;
    const double limit = kSteepest * cells_.spacings[cell];
    int degree = 0;
    std::size_t kept = 0;
    found_.clear();
    walk_.from(cell, [&](Index other, double path) {
      most = std::max(most, cells_.spacings[other]);
      if (degree >= 2 && most > limit) return false;
      if (other != cell) {
        const double share = std::min(
            1.0, std::sqrt(cells_.moments_of(other)[0] / (kFullCell * cells_.moments_of(cell)[0])));
        found_.push_back({other, path, share});
        count += share * share;
        missing -= std::count(first, last, other);
        reached = path;
      }
      for (Index k = cells_.first_patches[other]; k < cells_.first_patches[other + 1]; ++k) {
        found_.push_back(patch_seen_from(cell, k, path));
        count += kPatchCount * found_.back().share;
        if (other == cell) reached = std::max(reached, found_.back().path);
      }
      while (missing == 0 && degree < monomials_.degree() &&
             count >= kSamplesPerTerm * (monomials_.size_up_to(degree + 1) - 1)) {
        ++degree;
        kept = found_.size();
        radius = reached;
      }
      return degree < monomials_.degree();
    });
    if (degree >= 2 && most > limit) {
      found_.resize(kept);
      return degree;
    }
    radius = reached > 0 ? reached : 1;
    return monomials_.degree();  // if the walk ran out of cells, the ridge sees to the rest
  }

  // `path` leads to the patch's own cell.
  Found patch_seen_from(Index cell, Index number, double path) const {
    const Patch& patch = cells_.patches[number];
    const double step = std::max(stretch_.length(patch.point - cells_.centres[patch.cell]),
                                 patch.depth / norm(stretch_.undo(patch.normal)));
    const double direct = stretch_.length(patch.point - cells_.centres[cell]);
    const double size = std::min(patch.area / (kFullPatch * cells_.areas[patch.cell]), 1.0);
    return {cells_.size() + number, std::max(direct, std::sqrt(path * path + step * step)),
            trust_[number] * std::sqrt(size)};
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

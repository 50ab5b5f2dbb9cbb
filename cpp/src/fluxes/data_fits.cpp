#include "fluxes/data_fits.hpp"

#include "fluxes/cell_walk.hpp"
#include "fluxes/least_squares.hpp"
#include "sparse/rows.hpp"

namespace scattergrid::detail::cut {
namespace {

// The floors on the pivots of degrees 1 and 2, and their ratio from then on. The first matters for
// points on a curved face, whose height over the tangent plane should count only if it is sizeable.
constexpr double kLinearFloor = 1e-2, kQuadraticFloor = 3e-2, kFloorRatio = 0.3;

class DataFitter {
 public:
  DataFitter(const DataFits& fits, const Monomials& monomials)
      : fits_(fits), monomials_(monomials), solver_(monomials) {
    floors_ = {1e-6, kLinearFloor};
    for (int degree = 2; degree <= monomials.degree(); ++degree) {
      floors_.push_back(kQuadraticFloor * std::pow(kFloorRatio, degree - 2));
    }
  }

  void fit(Offset centre) {
    // The weights fall as the cube of the distance, from a core of this part of the radius.
    constexpr double kCore = 0.25;
    rows.clear();
    offsets_.clear();
    double radius = 0;
    for (int k = 0; k < fits_.count; ++k) {
      const Index row = fits_.stencils[centre * fits_.count + k];
      if (row < 0) continue;
      rows.push_back(row);
      offsets_.push_back(vec_at(fits_.points, row) - vec_at(fits_.centres, centre));
      radius = std::max(radius, norm(offsets_.back()));
    }
    if (radius == 0) radius = 1;
    table.resize(rows.size() * monomials_.size());
    weights_.clear();
    for (int k = 0; k < size(); ++k) {
      monomials_.evaluate(offsets_[k], &table[k * monomials_.size()]);
      const double length2 = square(offsets_[k]) / (radius * radius) + kCore * kCore;
      weights_.push_back(1 / (length2 * std::sqrt(length2)));
    }
    map.resize(rows.size() * monomials_.size());
    solver_.fit(table.data(), weights_.data(), size(), radius, 0, monomials_.size(), floors_.data(),
                map.data(), size());
  }

  int size() const { return static_cast<int>(rows.size()); }

  std::vector<Index> rows;
  std::vector<double> table, map;  // of the monomials at the points, and the fit

 private:
  const DataFits& fits_;
  const Monomials& monomials_;
  LeastSquares solver_;
  std::vector<Vec> offsets_;
  std::vector<double> weights_, floors_;
};

}  // namespace

Buffer<Index> points_near_cells(const CutCells& cells, const Buffer<Index>& origins,
                                const Index* starts, const Index* points, int count) {
  Buffer<Index> stencils(origins.size() * count, -1);
  // Points on a curve are found by searching a half disk. A thin layer may have too few.
  const int most_visited = 16 * count + 256;
  PerWorker<CellWalk> walks;
  parallel_ranges(origins.size(), 256, [&](Offset begin, Offset end, int worker) {
    CellWalk& walk = walks.get(worker, cells, false);
    for (Offset row = begin; row < end; ++row) {
      Index* const stencil = &stencils[row * count];
      int found = 0, visited = 0;
      walk.from(origins[row], [&](Index other, double) {
        for (Index k = starts[other]; k < starts[other + 1] && found < count; ++k) {
          stencil[found++] = points[k];
        }
        return found < count && ++visited < most_visited;
      });
    }
  });
  return stencils;
}

Csr DataFits::rows(const double* functionals, int stride) const {
  const Monomials monomials(points.dim, degree);
  Csr matrix = empty_rows(static_cast<Index>(centres.count), static_cast<Index>(points.count));
  for (Offset row = 0; row < centres.count; ++row) {
    matrix.offsets[row + 1] = std::count_if(stencils + row * count, stencils + (row + 1) * count,
                                            [](Index k) { return k >= 0; });
  }
  allocate_rows(matrix);
  PerWorker<DataFitter> fitters;
  parallel_ranges(centres.count, 128, [&](Offset begin, Offset end, int worker) {
    DataFitter& fitter = fitters.get(worker, *this, monomials);
    for (Offset row = begin; row < end; ++row) {
      fitter.fit(row);
      std::copy(fitter.rows.begin(), fitter.rows.end(),
                matrix.columns.data() + matrix.offsets[row]);
      double* const weights = matrix.values.data() + matrix.offsets[row];
      std::fill_n(weights, fitter.size(), 0.0);
      for (int term = 0; term < monomials.size(); ++term) {
        const double factor = functionals[row * stride + term];
        const double* const own = fitter.map.data() + term * fitter.size();
        for (int k = 0; k < fitter.size(); ++k) weights[k] += factor * own[k];
      }
    }
  });
  return matrix;
}

std::pair<Buffer<double>, Buffer<double>> DataFits::coefficients(const double* values,
                                                                 int width) const {
  const Monomials monomials(points.dim, degree);
  const int terms = monomials.size();
  Buffer<double> result(centres.count * width * terms, 0.0), misfits(centres.count, 0.0);
  PerWorker<DataFitter> fitters;
  parallel_ranges(centres.count, 128, [&](Offset begin, Offset end, int worker) {
    DataFitter& fitter = fitters.get(worker, *this, monomials);
    for (Offset centre = begin; centre < end; ++centre) {
      fitter.fit(centre);
      double* const own = &result[centre * width * terms];
      const auto value = [&](int k, int part) {
        return values[Offset{fitter.rows[k]} * width + part];
      };
      for (int part = 0; part < width && fitter.size() > 0; ++part) {
        // Differences keep a constant exact.
        own[part * terms] = value(0, part);
        for (int term = 0; term < terms; ++term) {
          for (int k = 1; k < fitter.size(); ++k) {
            own[part * terms + term] +=
                fitter.map[term * fitter.size() + k] * (value(k, part) - value(0, part));
          }
        }
      }
      for (int k = 0; k < fitter.size(); ++k) {
        const double* const basis = &fitter.table[k * terms];
        for (int part = 0; part < width; ++part) {
          const double fitted = std::inner_product(basis, basis + terms, own + part * terms, 0.0);
          misfits[centre] = std::max(misfits[centre], std::abs(fitted - value(k, part)));
        }
      }
    }
  });
  return {std::move(result), std::move(misfits)};
}

}  // namespace scattergrid::detail::cut

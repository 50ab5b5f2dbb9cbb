#include "fluxes/stresses.hpp"

#include <array>
#include <numeric>

#include "fluxes/functionals.hpp"
#include "sparse/rows.hpp"

namespace scattergrid::detail::cut {
namespace {

template <int Dim>
class ForceRows {
 public:
  ForceRows(const Reconstruction& fits, Moduli moduli, const Conductances& two_point, Joints joints)
      : fits_(fits),
        cells_(fits.cells),
        moduli_(moduli),
        two_point_(two_point),
        joints_(joints),
        terms_(fits.monomials.size()),
        functionals_(fits.cells, fits.monomials, none_),
        places_(joints.count, -1) {}

  void append(Index row, Entries& entries) {
    if (row / Dim != joint_) form(row / Dim);
    std::size_t end = entries.columns.size();
    entries.resize(end + Dim * columns_.size());
    for (std::size_t k = 0; k < columns_.size(); ++k) {
      for (int axis = 0; axis < Dim; ++axis, ++end) {
        entries.columns[end] = Dim * columns_[k] + axis;
        entries.values[end] = blocks_[k][row % Dim * Dim + axis];
      }
    }
  }

 private:
  using Block = std::array<double, Dim * Dim>;  // from a displacement to a force
  using Functional = std::vector<Block>;        // its values on the monomials

  static void add_multiple(Block& sum, double factor, const Block& block) {
    for (int k = 0; k < Dim * Dim; ++k) sum[k] += factor * block[k];
  }

  // A spring that is twice as stiff along the normal as across it.
  static Block spring(double conductance, const Vec& normal) {
    Block block;
    for (int k = 0; k < Dim * Dim; ++k) {
      block[k] = conductance * ((k / Dim == k % Dim) + normal[k / Dim] * normal[k % Dim]);
    }
    return block;
  }

  void form(Index joint) {
    for (const Index column : columns_) places_[column] = -1;
    columns_.clear();
    blocks_.clear();
    joint_ = joint;
    for (const Index sample : {joints_.samples[2 * joint], joints_.samples[2 * joint + 1]}) {
      if (sample < 0) continue;
      own_.assign(terms_, {});
      if (const Index patch = sample - cells_.size(); patch >= 0) {
        add_patch(patch, -1);
        expand(cells_.patches[patch].cell, own_);
        continue;
      }
      for (Offset k = cells_.first_faces[sample]; k < cells_.first_faces[sample + 1]; ++k) {
        add_face(sample, cells_.faces_by_cell[k], cells_.neighbours[k]);
      }
      for (Index k = cells_.first_patches[sample]; k < cells_.first_patches[sample + 1]; ++k) {
        add_patch(k, 1);
      }
      expand(sample, own_);
    }
  }

  Block& entry(Index sample) {
    const Index column = joints_.of_samples[sample];
    if (places_[column] < 0) {
      places_[column] = static_cast<int>(columns_.size());
      columns_.push_back(column);
      blocks_.push_back({});
    }
    return blocks_[places_[column]];
  }

  void expand(Index cell, const Functional& functional) {
    const auto [samples, map, count] = fits_.held_stencil(cell);
    for (int k = 0; k < count; ++k) {
      Block sum = k == count - 1 ? functional[0] : Block{};
      for (int term = 1; term < terms_; ++term) {
        add_multiple(sum, map[(term - 1) * count + k], functional[term]);
      }
      add_multiple(entry(samples[k]), 1, sum);
    }
  }

  // The integral of stress . n, from those of n_i times the derivative along j.
  void add_traction(Index cell, const Vec& centre, const double* moments, double factor,
                    Functional& sum) {
    const double* const about = functionals_.surface_moments(cell, centre, moments);
    const double lambda = factor * moduli_.lambda[cell], mu = factor * moduli_.mu[cell];
    const int size = cells_.orders.surface.size();
    for (int term = 1; term < terms_; ++term) {
      for (int j = 0; j < Dim; ++j) {
        const int power = fits_.monomials.exponent(term, j);
        for (int i = 0; i < Dim && power > 0; ++i) {
          const double value = power * about[i * size + fits_.monomials.lowered(term, j)];
          sum[term][i * Dim + j] += lambda * value;
          sum[term][j * Dim + i] += mu * value;
          for (int k = 0; k < Dim && i == j; ++k) sum[term][k * Dim + k] += mu * value;
        }
      }
    }
  }

  void add_face(Index cell, Index face, Index other) {
    const Vec& centre = cells_.faces[face].centre;
    const double* const moments = cells_.moments_of_face(face, moments_);
    const double sign = cells_.faces[face].cells[0] == cell ? 1 : -1;
    theirs_.assign(terms_, {});
    add_traction(cell, centre, moments, sign / 2, own_);
    add_traction(other, centre, moments, sign / 2, theirs_);
    jump_.assign(2 * terms_, 0.0);
    functionals_.add_jump(cell, other, centre, 1, jump_.data(), jump_.data() + terms_);
    const Block stiffness = spring(two_point_.faces[face], unit(cells_.area_of_face(face)));
    for (int term = 0; term < terms_; ++term) {
      add_multiple(own_[term], jump_[term], stiffness);
      add_multiple(theirs_[term], jump_[terms_ + term], stiffness);
    }
    expand(other, theirs_);
  }

  void add_patch(Index number, double factor) {
    const Patch& patch = cells_.patches[number];
    add_traction(patch.cell, patch.point, cells_.moments_of_patch(number), factor, own_);
    jump_.assign(terms_, 0.0);
    functionals_.add_patch_value(number, -1, jump_.data(), false);
    const Block stiffness = spring(factor * two_point_.patches[number], patch.normal);
    for (int term = 0; term < terms_; ++term) add_multiple(own_[term], jump_[term], stiffness);
    add_multiple(entry(cells_.size() + number), 1, stiffness);
  }

  const Reconstruction& fits_;
  const CutCells& cells_;
  const Moduli moduli_;
  const Conductances& two_point_;
  const Joints joints_;
  const int terms_;
  const Coefficients none_{};
  Functionals functionals_;
  Index joint_ = -1;
  std::vector<int> places_;  // of each joint in the rows at hand, or -1
  std::vector<Index> columns_;
  std::vector<Block> blocks_;
  Functional own_, theirs_;
  std::vector<double> jump_, moments_;
};

template <int Dim>
Csr force_rows(const Reconstruction& fits, Moduli moduli, const Conductances& two_point,
               Joints joints) {
  PerWorker<ForceRows<Dim>> builders;
  const Index size = Dim * joints.count;
  return build_rows(size, size, [&](Index row, Entries& entries, int worker) {
    builders.get(worker, fits, moduli, two_point, joints).append(row, entries);
  });
}

}  // namespace

Csr assemble_stresses(const Reconstruction& fits, Moduli moduli, const Conductances& two_point,
                      Joints joints) {
  return (fits.cells.dim() == 2 ? force_rows<2> : force_rows<3>)(fits, moduli, two_point, joints);
}

Buffer<double> pressure_forces(const CutCells& cells, const double* polynomials, int terms) {
  const int dim = cells.dim(), size = cells.orders.surface.size();
  Buffer<double> result(Offset{cells.sample_count()} * dim, 0.0);
  const Coefficients none{};
  parallel_ranges(cells.size(), 512, [&](Offset begin, Offset end, int) {
    Functionals functionals(cells, cells.orders.surface, none);
    std::vector<double> scratch;
    const auto add = [&](Offset sample, Index cell, const Vec& at, const double* moments,
                         double factor) {
      const double *about = functionals.surface_moments(cell, at, moments),
                   *q = polynomials + Offset{cell} * terms;
      for (int axis = 0; axis < dim; ++axis) {
        result[sample * dim + axis] +=
            factor * std::inner_product(q, q + terms, about + axis * size, 0.0);
      }
    };
    for (auto cell = static_cast<Index>(begin); cell < end; ++cell) {
      for (Offset k = cells.first_faces[cell]; k < cells.first_faces[cell + 1]; ++k) {
        const Index face = cells.faces_by_cell[k];
        const double* const moments = cells.moments_of_face(face, scratch);
        const double half = cells.faces[face].cells[0] == cell ? 0.5 : -0.5;
        for (const Index side : {cell, cells.neighbours[k]}) {
          add(cell, side, cells.faces[face].centre, moments, half);
        }
      }
      for (Index k = cells.first_patches[cell]; k < cells.first_patches[cell + 1]; ++k) {
        add(cells.size() + k, cell, cells.patches[k].point, cells.moments_of_patch(k), 1);
      }
    }
  });
  return result;
}

}  // namespace scattergrid::detail::cut

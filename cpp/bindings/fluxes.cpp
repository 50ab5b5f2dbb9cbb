#include <numeric>

#include "convert.hpp"
#include "fluxes/balance.hpp"
#include "fluxes/data_fits.hpp"
#include "fluxes/stresses.hpp"
#include "parallel.hpp"
#include "scratch.hpp"

namespace scattergrid::bindings {
namespace {

using namespace detail;
using namespace detail::cut;

// The diffusion, the drift and the reaction, each (cells or 1, parts, terms).
using FieldArrays = std::array<Array<double>, 3>;

Coefficients as_coefficients(const CutCells& cells, const FieldArrays& arrays) {
  const auto field = [&](int k, int parts, int other_parts) {
    const Array<double>& own = arrays[k];
    if (own.ndim() != 3 || (own.shape(0) != 1 && own.shape(0) != cells.size()) ||
        (own.shape(1) != parts && own.shape(1) != other_parts) || own.shape(2) < 1 ||
        own.shape(2) > cells.orders.volume.size()) {
      throw std::invalid_argument("a coefficient has the wrong shape");
    }
    return CellField{own.data(), own.shape(0), static_cast<int>(own.shape(1)),
                     static_cast<int>(own.shape(2))};
  };
  return {field(0, 1, cells.dim() * cells.dim()), field(1, 0, cells.dim()), field(2, 0, 1)};
}

const Index* in_range(const Array<Index>& array, Offset size, Index low, Offset end) {
  const Index* const data = sized(array, size);
  if (std::any_of(data, data + size, [&](Index k) { return k < low || k >= end; })) {
    throw std::invalid_argument("a row is out of range");
  }
  return data;
}

DataFits as_fits(const Array<double>& centres, const Array<double>& points,
                 const Array<Index>& stencils, int degree) {
  const Points own = as_points(centres), given = as_points(points);
  const auto count = static_cast<int>(stencils.shape(1));
  return {own, given, in_range(stencils, own.count * count, -1, given.count), count, degree};
}

py::tuple two_point_arrays(const CutCells& cells, const FieldArrays& fields) {
  const Coefficients coefficients = as_coefficients(cells, fields);
  TwoPointFluxes found = without_gil([&] { return two_point_fluxes(cells, coefficients); });
  return py::make_tuple(to_array(std::move(found.faces)), to_array(std::move(found.patches)),
                        to_array(std::move(found.face_drifts)),
                        to_array(std::move(found.patch_drifts)));
}

Conductances as_conductances(const CutCells& cells, const std::array<Array<double>, 5>& arrays) {
  const Offset faces = cells.faces.size(), patches = cells.patches.size();
  return {sized(arrays[0], faces), sized(arrays[1], patches), sized(arrays[2], faces),
          sized(arrays[3], patches), sized(arrays[4], patches)};
}

Csr two_point_rows(const CutCells& cells, const std::array<Array<double>, 5>& two_point,
                   const Array<Index>& partners, const Array<double>& array) {
  const Conductances conductances = as_conductances(cells, two_point);
  const Index* const across = in_range(partners, cells.patches.size(), -1, cells.patches.size());
  const double* const sums = sized(array, cells.size());
  return without_gil([&] { return two_point_matrix(cells, conductances, across, sums); });
}

PatchRelations as_relations(const CutCells& cells, int degree, const Array<double>& array) {
  const int terms = Monomials(cells.dim(), degree).size();
  return {sized(array, cells.patches.size() * (terms + 1)), terms};
}

py::array_t<double> relations_on_patches(
    const CutCells& cells, int degree, const FieldArrays& fields, const Array<double>& conductances,
    const Array<Index>& partners, const Array<bool>& is_given, const Array<bool>& is_normal,
    const Array<double>& transfer, const Array<double>& contacts) {
  const Monomials monomials(cells.dim(), degree);
  const Coefficients coefficients = as_coefficients(cells, fields);
  if (cells.orders.surface.degree() < degree - (coefficients.drift.parts == 0) ||
      cells.orders.volume.degree() < degree) {
    throw std::invalid_argument("the cells have too few moments for this degree");
  }
  const Offset count = cells.patches.size();
  const PatchConditions conditions{
      in_range(partners, count, -1, count), sized(is_given, count), sized(is_normal, count),
      sized(transfer, cells.wall_points.size()), sized(contacts, count)};
  const double* const t = sized(conductances, count);
  return to_array(
      without_gil([&] { return patch_relations(cells, monomials, coefficients, t, conditions); }),
      monomials.size() + 1);
}

// A Reconstruction, with the arrays that it refers to.
struct OwnedReconstruction {
  OwnedReconstruction(const CutCells& cells, int degree, Array<double> given_relations,
                      Array<double> given_trust, bool is_held)
      : relations(std::move(given_relations)),
        trust(std::move(given_trust)),
        fits(cells, degree, as_relations(cells, degree, relations),
             sized(trust, cells.patches.size())) {
    std::vector<Index> blocks(is_held ? fits.block_count() : 0);
    std::iota(blocks.begin(), blocks.end(), 0);
    without_gil([&] { fits.hold(blocks); });
  }

  Array<double> relations, trust;
  Reconstruction fits;
};

py::tuple balance_rows(const OwnedReconstruction& self, const FieldArrays& fields,
                       const std::array<Array<double>, 5>& two_point, const Array<Index>& partners,
                       const Array<Index>& unknowns) {
  const CutCells& cells = self.fits.cells;
  const Coefficients coefficients = as_coefficients(cells, fields);
  const Offset patches = cells.patches.size();
  const Conductances conductances = as_conductances(cells, two_point);
  const Index* const across = in_range(partners, patches, -1, patches);
  const Index* const numbers = in_range(unknowns, cells.sample_count(), -1, cells.sample_count());
  BalanceSystem system = without_gil([&] {
    BalanceSystem own = assemble_balance(self.fits, coefficients, conductances, across, numbers);
    return_free_memory(cells.size());
    return own;
  });
  return py::make_tuple(std::move(system.matrix), std::move(system.coupling),
                        to_array(std::move(system.scales)), std::move(system.held));
}

Csr stress_rows(const OwnedReconstruction& self, const Array<double>& lambda,
                const Array<double>& mu, const std::array<Array<double>, 5>& two_point,
                const Array<Index>& of_samples, const Array<Index>& samples) {
  const CutCells& cells = self.fits.cells;
  const auto count = static_cast<Index>(samples.size() / 2);
  if (!self.fits.holds_all() || cells.orders.surface.degree() < self.fits.monomials.degree() - 1) {
    throw std::invalid_argument("the stencils or the moments are lacking");
  }
  const Moduli moduli{sized(lambda, cells.size()), sized(mu, cells.size())};
  const Conductances conductances = as_conductances(cells, two_point);
  const Joints joints{count, in_range(of_samples, cells.sample_count(), 0, count),
                      in_range(samples, 2 * count, -1, cells.sample_count())};
  return without_gil([&] { return assemble_stresses(self.fits, moduli, conductances, joints); });
}

py::array_t<double> forces_of_pressure(const CutCells& cells, const Array<double>& polynomials) {
  const auto terms = static_cast<int>(polynomials.size() / cells.size());
  if (terms > cells.orders.surface.size()) throw std::invalid_argument("too high a degree");
  const double* const q = sized(polynomials, Offset{cells.size()} * terms);
  return to_array(without_gil([&] { return pressure_forces(cells, q, terms); }), cells.dim());
}

py::array_t<double> fluxes_on_patches(const CutCells& cells, int degree, const FieldArrays& fields,
                                      const Array<double>& conductances, const Array<double>& array,
                                      const Array<double>& polynomials,
                                      const Array<double>& samples) {
  const Monomials monomials(cells.dim(), degree);
  const Coefficients coefficients = as_coefficients(cells, fields);
  const PatchRelations relations = as_relations(cells, degree, array);
  const double *t = sized(conductances, cells.patches.size()),
               *own = sized(samples, cells.patches.size());
  const double* const p = sized(polynomials, Offset{cells.size()} * monomials.size());
  return to_array(without_gil(
      [&] { return patch_fluxes(cells, monomials, coefficients, t, relations, p, own); }));
}

py::array_t<double> energies_of_jumps(const CutCells& cells, int degree,
                                      const std::array<Array<double>, 5>& two_point,
                                      const Array<double>& array, const Array<double>& polynomials,
                                      const Array<double>& samples) {
  const Monomials monomials(cells.dim(), degree);
  const Conductances conductances = as_conductances(cells, two_point);
  const PatchRelations relations = as_relations(cells, degree, array);
  const double* const own = sized(samples, cells.patches.size());
  const double* const p = sized(polynomials, Offset{cells.size()} * monomials.size());
  return to_array(
      without_gil([&] { return jump_energies(cells, monomials, conductances, relations, p, own); }),
      2);
}

// The values, and then the derivative along each axis, of the polynomials of some cells.
py::array_t<double> polynomial_values(const Array<double>& polynomials, int degree,
                                      const Array<Index>& rows, const Array<double>& array) {
  const Points offsets = as_points(array);
  const Monomials monomials(offsets.dim, degree);
  const Offset count = polynomials.size() / monomials.size();
  const double* const all = sized(polynomials, count * monomials.size());
  const Index* const cells = in_range(rows, offsets.count, 0, count);
  return to_array(without_gil([&] { return evaluate_polynomials(monomials, all, cells, offsets); }),
                  offsets.dim + 1);
}

}  // namespace

void bind_fluxes(py::module_& module) {
  py::class_<OwnedReconstruction>(module, "Reconstruction")
      .def(py::init<const CutCells&, int, Array<double>, Array<double>, bool>(),
           py::keep_alive<1, 2>())
      .def("coefficients",
           [](const OwnedReconstruction& self, const Array<double>& samples) {
             const Reconstruction& fits = self.fits;
             const double* const values = sized(samples, fits.cells.sample_count());
             return to_array(without_gil([&] { return fits.coefficients(values); }),
                             fits.monomials.size());
           })
      .def("balance", balance_rows)
      .def("stresses", stress_rows);
  module.def("pressure_forces", forces_of_pressure);
  module.def("monomial_exponents", [](int dim, int degree) {
    const Monomials monomials(dim, degree);
    Buffer<Index> exponents;
    for (int term = 0; term < monomials.size(); ++term) {
      for (int axis = 0; axis < dim; ++axis) exponents.push_back(monomials.exponent(term, axis));
    }
    return to_array(std::move(exponents), dim);
  });
  module.def("two_point_fluxes", two_point_arrays);
  module.def("two_point_matrix", two_point_rows);
  module.def("patch_relations", relations_on_patches);
  module.def("patch_fluxes", fluxes_on_patches);
  module.def("jump_energies", energies_of_jumps);
  module.def("polynomial_values", polynomial_values);
  module.def("points_near_cells", [](const CutCells& cells, const Array<Index>& origins,
                                     const Array<Index>& starts, const Array<Index>& points,
                                     int count) {
    in_range(origins, origins.size(), 0, cells.size());
    const Buffer<Index> from = to_buffer(origins);
    const Index* const firsts = in_range(starts, cells.size() + 1, 0, points.size() + 1);
    return to_array(
        without_gil([&] { return points_near_cells(cells, from, firsts, points.data(), count); }),
        count);
  });
  module.def("fitted_rows",
             [](const Array<double>& centres, const Array<double>& points,
                const Array<Index>& stencils, int degree, const Array<double>& functionals) {
               const DataFits fits = as_fits(centres, points, stencils, degree);
               const auto stride = static_cast<int>(functionals.shape(1));
               if (stride < Monomials(fits.points.dim, degree).size()) {
                 throw std::invalid_argument("a functional is too short");
               }
               const double* const data = sized(functionals, fits.centres.count * stride);
               return without_gil([&] { return fits.rows(data, stride); });
             });
  module.def("fitted_polynomials", [](const Array<double>& centres, const Array<double>& points,
                                      const Array<Index>& stencils, int degree,
                                      const Array<double>& values) {
    const DataFits fits = as_fits(centres, points, stencils, degree);
    const auto width = static_cast<int>(values.shape(1));
    const double* const data = sized(values, fits.points.count * width);
    auto [polynomials, misfits] = without_gil([&] { return fits.coefficients(data, width); });
    return py::make_tuple(to_array(std::move(polynomials)), to_array(std::move(misfits)));
  });
}

}  // namespace scattergrid::bindings

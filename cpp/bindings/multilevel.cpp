#include "scattergrid/multilevel.hpp"

#include "convert.hpp"
#include "multilevel/aggregation.hpp"
#include "multilevel/coarsen.hpp"
#include "multilevel/rules.hpp"
#include "multilevel/strength.hpp"
#include "multilevel/transfer.hpp"
#include "point_tools.hpp"
#include "scattergrid/solver.hpp"
#include "search/kd_tree.hpp"

namespace scattergrid::bindings {
namespace {

void bind_rules(py::module_& module) {
  using namespace detail;
  const auto listed = [](const auto& values) {
    return std::vector(std::begin(values), std::end(values));
  };
  module.attr("COARSEST") = kCoarsest;
  module.attr("INTERPOLATION_NODES") = listed(kInterpolationNodes);
  module.attr("NEGLIGIBLE_WEIGHT") = kNegligibleWeight;
  module.attr("MOST_KEPT") = kMostKept;
  module.attr("PROFILE_RANGE") = std::pair(kLeastProfile, kLargestProfile);
  module.attr("DROP_TOLERANCES") = listed(kDropTolerances);
  module.attr("PATIENCE") = listed(kPatience);
  module.attr("RESTART") = kRestart;
  module.def("rounding_floor", rounding_floor);
}

void bind_aggregation(py::module_& module) {
  using detail::Relaxation;
  py::class_<Relaxation>(module, "Relaxation")
      .def("smooth",
           [](const Relaxation& own, const Array<double>& f, Target u) {
             double* const target = writable(u, own.rows());
             without_gil([&] { own.smooth(sized(f, own.rows()), target); });
           })
      .def("residual", [](const Relaxation& own, const Array<double>& u, const Array<double>& f) {
        py::array_t<double> r(own.rows());
        double* const target = r.mutable_data();
        without_gil([&] { own.residual(sized(u, own.rows()), sized(f, own.rows()), target); });
        return r;
      });
  module.def("is_dominant_m_matrix", detail::is_dominant_m_matrix, py::call_guard<GilReleased>());
  module.def("aggregate", [](const Csr& a, const Array<double>& weights) -> py::object {
    if (a.rows != a.cols) throw std::invalid_argument("aggregation needs a square matrix");
    auto level = without_gil([&] { return detail::aggregate(a, sized(weights, a.rows)); });
    if (!level) return py::none();
    return py::make_tuple(to_array(std::move(level->roots)), std::move(level->smoother),
                          std::move(level->restriction), std::move(level->interpolation),
                          std::move(level->coarser));
  });
}

}  // namespace

void bind_multilevel(py::module_& module) {
  bind_rules(module);
  bind_aggregation(module);
  module.def("next_transfer", [](const Array<double>& array, const Csr& a, int dim) {
    const Points points = as_points(array);
    if (points.count != a.rows || a.cols != a.rows || dim < 1 || dim > points.dim) {
      throw std::invalid_argument("the matrix and its points do not match");
    }
    detail::Transfer step = without_gil([&] { return detail::next_transfer(points, a, dim); });
    return py::make_tuple(to_array(std::move(step.spacing)),
                          to_array(std::move(step.points.coordinates), points.dim),
                          std::move(step.interpolation));
  });
  module.def("spatial_order", [](const Array<double>& array) {
    const Points points = as_points(array);
    return to_array(without_gil([&] { return spatial_order(points); }));
  });
  module.def("curve_order", [](const Array<double>& array) {  // points may coincide
    const Points points = as_points(array);
    return to_array(without_gil([&] {
      detail::check_points(points, "points");
      return detail::KdTree(points).rows();
    }));
  });
  module.def("keep_strong_connections", [](const Csr& a, const Array<double>& array,
                                           const Array<double>& spacing,
                                           const Array<Index>& sources, const Csr& p) {
    const Points points = as_points(array);
    if (points.count != a.cols || p.rows != a.rows || p.cols != sources.size()) {
      throw std::invalid_argument("the matrix, its points and the interpolation do not match");
    }
    detail::StrongInterpolation result = without_gil([&] {
      return detail::keep_strong_connections(a, points, sized(spacing, a.rows), to_buffer(sources),
                                             p);
    });
    return py::make_tuple(to_array(std::move(result.promoted)), std::move(result.interpolation));
  });
  module.def("coarsen", [](const Array<double>& array, int dim) {
    const Points points = as_points(array);
    Coarsening result = without_gil([&] { return detail::coarsen_within(points, dim); });
    return std::pair(to_array(std::move(result.kept)), to_array(std::move(result.spacing)));
  });
  // Only so that the tests can hold the C++ solver to the cycles of Python's.
  module.def("solve_in_core", [](const Csr& a, const Array<double>& array, const Array<double>& b) {
    const Points points = as_points(array);
    Buffer<double> u(a.rows, 0.0);
    const SolveReport report =
        without_gil([&] { return Multilevel(a, points).solve(sized(b, a.rows), u.data()); });
    return py::make_tuple(to_array(std::move(u)), report.converged, report.cycles, report.fallback);
  });
  module.def("gauss_seidel", [](const Csr& a, const Array<double>& f, Target u) {
    double* const target = writable(u, a.rows);
    without_gil([&] { gauss_seidel(a, sized(f, a.rows), target); });
  });
  py::class_<IncompleteLu>(module, "IncompleteLu")
      .def(py::init([](const Csr& a, double tolerance) {
        return without_gil([&] { return IncompleteLu(a, tolerance); });
      }))
      .def_property_readonly("entries", &IncompleteLu::entries)
      .def("add_transposed_solution",
           [](const IncompleteLu& lu, const Array<double>& r, Target u) {
             double* const target = writable(u, lu.rows());
             without_gil([&] { lu.add_transposed_solution(sized(r, lu.rows()), target); });
           })
      .def("add_solution", [](const IncompleteLu& lu, const Array<double>& r, Target u) {
        double* const target = writable(u, lu.rows());
        without_gil([&] { lu.add_solution(sized(r, lu.rows()), target); });
      });
}

}  // namespace scattergrid::bindings

#include "scattergrid/multilevel.hpp"

#include "convert.hpp"
#include "multilevel/coarsen.hpp"
#include "multilevel/follow.hpp"
#include "point_tools.hpp"
#include "scattergrid/solver.hpp"
#include "search/kd_tree.hpp"

namespace scattergrid::bindings {

void bind_multilevel(py::module_& module) {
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
  module.def("follow_matrix", [](const Csr& a, const Array<double>& array,
                                 const Array<double>& spacing, const Array<Index>& sources,
                                 const Csr& p) {
    const Points points = as_points(array);
    if (points.count != a.cols || p.rows != a.rows || p.cols != sources.size()) {
      throw std::invalid_argument("the matrix, its points and the interpolation do not match");
    }
    detail::Followed result = without_gil([&] {
      return detail::follow_matrix(a, points, sized(spacing, a.rows), to_buffer(sources), p);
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

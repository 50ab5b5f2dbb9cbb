#include "scattergrid/weights.hpp"

#include "boundary/normals.hpp"
#include "operators.hpp"
#include "search/neighbor_graph.hpp"
#include "weights/overlapped.hpp"

namespace scattergrid::bindings {
namespace {

std::vector<Csr> weights(const Array<double>& points, const Array<double>& targets,
                         const PythonOperators& operators, int degree, int size, int phs,
                         int sharing, bool surround, bool is_deep) {
  const Points from = as_points(points), to = as_points(targets);
  const std::vector<Operator> converted = as_operators(operators, to.count);
  const StencilOptions options{degree, size, phs, surround};
  return without_gil([&] {
    return detail::overlapped_weight_matrices(from, to, converted, options, sharing, is_deep);
  });
}

}  // namespace

void bind_weights(py::module_& module) {
  py::register_exception<detail::SingularStencil>(module, "SingularStencil", PyExc_ValueError);
  module.def("weight_matrices", weights);
  module.def(
      "nearest_points", [](const Array<double>& points, const Array<double>& queries, int k) {
        const Points among = as_points(points), from = as_points(queries);
        return to_array(without_gil([&] { return detail::nearest_points(among, from, k); }), k);
      });
  module.def(
      "fit_normals", [](const Array<double>& boundary, const Array<Index>& facets, int degree) {
        const Points marked = as_points(boundary);
        const Offset count = facets.size() / marked.dim;
        return to_array(
            without_gil([&] { return detail::fit_normals(marked, facets.data(), count, degree); }),
            marked.dim);
      });
}

}  // namespace scattergrid::bindings

#include "scattergrid/weights.hpp"

#include <optional>
#include <tuple>

#include "boundary/along.hpp"
#include "boundary/normals.hpp"
#include "operators.hpp"
#include "search/neighbor_graph.hpp"
#include "weights/bounded.hpp"

namespace scattergrid::bindings {
namespace {

// The walls, the eyes of the points, and any of the targets.
using Within = std::tuple<const detail::Walls*, Array<double>, std::optional<Array<double>>>;

std::vector<Csr> weights(const Array<double>& points, const Array<double>& targets,
                         const PythonOperators& operators, int degree, int size, int phs,
                         int sharing, bool surround, const std::optional<Within>& within) {
  const Points from = as_points(points), to = as_points(targets);
  const std::vector<Operator> converted = as_operators(operators, to.count);
  const StencilOptions options{degree, size, phs, surround};
  std::optional<detail::Enclosure> enclosure;
  if (within) {
    const auto& [walls, eyes, target_eyes] = *within;
    enclosure.emplace(detail::Enclosure{*walls, like(eyes, from),
                                        target_eyes ? like(*target_eyes, to) : Points{}});
  }
  return without_gil([&] {
    return detail::bounded_weight_matrices(from, to, converted, options,
                                           enclosure ? &*enclosure : nullptr, sharing);
  });
}

}  // namespace

void bind_weights(py::module_& module) {
  module.def("weight_matrices", weights);
  module.def(
      "nearest_points", [](const Array<double>& points, const Array<double>& queries, int k) {
        const Points among = as_points(points), from = as_points(queries);
        return to_array(without_gil([&] { return detail::nearest_points(among, from, k); }), k);
      });
  module.def("nearest_along", [](const Array<double>& boundary, const Array<Index>& facets, int k) {
    const Points rim = as_points(boundary);
    const Offset count = facets.size() / rim.dim;
    return to_array(
        without_gil([&] { return detail::nearest_along(rim, facets.data(), count, k); }), k);
  });
  module.def(
      "fit_normals", [](const Array<double>& boundary, const Array<Index>& facets, int degree) {
        const Points rim = as_points(boundary);
        const Offset count = facets.size() / rim.dim;
        return to_array(
            without_gil([&] { return detail::fit_normals(rim, facets.data(), count, degree); }),
            rim.dim);
      });
}

}  // namespace scattergrid::bindings

#include "scattergrid/subsample.hpp"

#include "convert.hpp"
#include "subsample/regularity.hpp"
#include "subsample/sweep.hpp"

namespace scattergrid::bindings {
namespace {

template <class T>
std::vector<T> to_vector(const Array<T>& array) {
  return {array.data(), array.data() + array.size()};
}

py::array_t<Index> subsample_rows(const Array<double>& array, int method, double factor,
                                  int neighbors, std::optional<Offset> count, std::uint64_t seed,
                                  bool sweep, const Array<double>& direction,
                                  const Array<Index>& boundary, const Array<Index>& pinned,
                                  const Array<double>& density) {
  const Points points = as_points(array);
  const SubsampleOptions options{static_cast<Method>(method),
                                 factor,
                                 neighbors,
                                 count,
                                 seed,
                                 sweep,
                                 to_vector(direction),
                                 to_vector(boundary),
                                 to_vector(pinned),
                                 to_vector(density)};
  return to_array(without_gil([&] { return subsample(points, options); }));
}

}  // namespace

void bind_subsample(py::module_& module) {
  module.def("subsample", subsample_rows);
  module.def("local_regularity", [](const Array<double>& array, int k) {
    const Points points = as_points(array);
    return to_array(without_gil([&] { return detail::local_regularity(points, k); }), 2);
  });
  module.def("sweep_order", [](const Array<double>& array) {
    const Points points = as_points(array);
    return to_array(without_gil([&] { return detail::sweep_order(points); }));
  });
}

}  // namespace scattergrid::bindings

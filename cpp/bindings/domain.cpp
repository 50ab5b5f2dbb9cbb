#include "convert.hpp"
#include "domain/solid.hpp"
#include "parallel.hpp"

namespace scattergrid::bindings {
namespace {

using namespace detail;

Points in_space(const Array<double>& array) {
  return {sized(array, array.size() / 3 * 3), array.size() / 3, 3};
}

py::array_t<Index> numbers_at(const Solid& solid, const Array<double>& array) {
  const Points points = in_space(array);
  Buffer<Index> numbers(points.count);
  without_gil([&] {
    const auto look = [&](Offset i) { numbers[i] = solid.number_at(vec_at(points, i)); };
    parallel_for(points.count, look, 512);
  });
  return to_array(std::move(numbers));
}

py::tuple nearest_on(const Solid& solid, const Array<double>& array, const Array<double>& reaches) {
  const Points points = in_space(array);
  const double* const reach = sized(reaches, points.count);
  Buffer<Index> triangles(points.count);
  Buffer<double> feet(3 * points.count);
  without_gil([&] {
    const auto look = [&](Offset i) {
      Vec foot;
      triangles[i] = solid.nearest(vec_at(points, i), reach[i], foot);
      store(foot, 3, &feet[3 * i]);
    };
    parallel_for(points.count, look, 256);
  });
  return py::make_tuple(to_array(std::move(triangles)), to_array(std::move(feet), 3));
}

// The rows of the points, the triangles and the feet of all pairs that are within reach.
py::tuple within_reach(const Solid& solid, const Array<double>& array,
                       const Array<double>& reaches) {
  const Points points = in_space(array);
  const double* const reach = sized(reaches, points.count);
  std::vector<Index> rows, triangles;
  std::vector<double> feet;
  without_gil([&] {
    std::vector<std::vector<std::pair<Index, Vec>>> found(points.count);
    const auto look = [&](Offset i) { solid.within(vec_at(points, i), reach[i], found[i]); };
    parallel_for(points.count, look, 256);
    for (Index i = 0; i < points.count; ++i) {
      for (const auto& [triangle, foot] : found[i]) {
        rows.push_back(i);
        triangles.push_back(triangle);
        feet.insert(feet.end(), {foot.x, foot.y, foot.z});
      }
    }
  });
  return py::make_tuple(to_array(std::move(rows)), to_array(std::move(triangles)),
                        to_array(std::move(feet), 3));
}

}  // namespace

void bind_domain(py::module_& module) {
  py::class_<Solid>(module, "Solid")
      .def(py::init([](const Array<double>& vertices, const Array<Index>& triangles,
                       const Array<Index>& steps) {
        const Points points = in_space(vertices);
        const auto count = static_cast<Index>(steps.size());
        const Index* const rows = sized(triangles, 3 * Offset{count});
        return without_gil([&] { return Solid(points, rows, steps.data(), count); });
      }))
      .def("numbers_at", numbers_at)
      .def("within", within_reach)
      .def("nearest", nearest_on);
}

}  // namespace scattergrid::bindings

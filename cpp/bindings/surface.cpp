#include "surface/surface.hpp"

#include "operators.hpp"

namespace scattergrid::bindings {
namespace {

using detail::Surface;

// An array over values that the surface owns, as rows of numbers.
template <class Number, class Values>
py::array_t<Number> table(const Values& values, const py::object& owner) {
  const py::ssize_t rows = values.size(), width = sizeof(values[0]) / sizeof(Number);
  return py::array_t<Number>({rows, width}, reinterpret_cast<const Number*>(values.data()), owner);
}

template <class Number, auto Member>
py::array_t<Number> member(const py::object& self) {
  return table<Number>(self.cast<const Surface&>().*Member, self);
}

template <class Number, auto Member>
py::array_t<Number> of_fans(const py::object& self) {
  return table<Number>(self.cast<const Surface&>().fans.*Member, self);
}

Surface make(const Array<double>& array, const Array<bool>& marked,
             const std::optional<Array<double>>& normals,
             const std::optional<Array<Index>>& triangles) {
  const Points points = as_points(array), given = normals ? like(*normals, points) : Points{};
  return without_gil([&] {
    return Surface(points, sized(marked, points.count), given,
                   triangles ? triangles->data() : nullptr, triangles ? triangles->size() / 3 : 0);
  });
}

std::vector<Csr> chart_weights(const Surface& surface, const Array<double>& ghosts,
                               const Array<Index>& ghost_of, const Array<double>& array,
                               const Array<Index>& homes, const PythonOperators& operators,
                               int degree, int size, int phs, bool surround) {
  const Points targets = as_points(array);
  const detail::Ghosts beyond{as_points(ghosts), sized(ghost_of, surface.size())};
  return without_gil([&] {
    return detail::surface_weights(surface, beyond, targets, sized(homes, targets.count),
                                   as_operators(operators, targets.count),
                                   {degree, size, phs, surround});
  });
}

Csr integrals(const Surface& surface, int degree, const std::vector<double>& points,
              const std::vector<double>& shares, const Array<Index>& places,
              const Array<double>& curves) {
  const detail::BoundaryCurve curve{sized(places, surface.size()),
                                    reinterpret_cast<const detail::Vec*>(curves.data())};
  return without_gil(
      [&] { return detail::cell_integrals(surface, degree, {points, shares}, curve); });
}

}  // namespace

void bind_surface(py::module_& module) {
  py::class_<Surface>(module, "Surface")
      .def(py::init(&make))
      .def_property_readonly("normals", member<double, &Surface::normals>)
      .def_property_readonly("misfits", member<double, &Surface::misfits>)
      .def_property_readonly("is_rough", member<bool, &Surface::is_rough>)
      .def_readonly("noise", &Surface::noise)
      .def_property_readonly("ends", member<Index, &Surface::ends>)
      .def_property_readonly("starts", of_fans<Offset, &detail::Fans::offsets>)
      .def_property_readonly("sides", of_fans<Index, &detail::Fans::sides>)
      .def("weights", chart_weights)
      .def("integrals", integrals);
}

}  // namespace scattergrid::bindings

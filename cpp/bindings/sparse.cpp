#include "scattergrid/sparse.hpp"

#include "convert.hpp"
#include "sparse/reshape.hpp"
#include "sparse/sliced.hpp"
#include "sparse/vectors.hpp"

namespace scattergrid::bindings {
namespace {

using Released = py::call_guard<GilReleased>;

// An array over a member of the matrix, which it keeps alive.
template <auto Member>
auto view(const py::object& self) {
  const auto& values = self.cast<const Csr&>().*Member;
  using Value = typename std::decay_t<decltype(values)>::value_type;
  return py::array_t<Value>({static_cast<py::ssize_t>(values.size())}, values.data(), self);
}

// Shape, offsets, columns and values.
using Arrays = std::tuple<std::pair<Index, Index>, Array<Offset>, Array<Index>, Array<double>>;

detail::CsrView as_view(const Arrays& arrays) {
  const auto& [shape, offsets, columns, values] = arrays;
  return {shape.first,
          shape.second,
          sized(offsets, Offset{shape.first} + 1),
          sized(columns, values.size()),
          values.data(),
          values.size()};
}

Csr checked_copy(const Arrays& arrays) {
  const detail::CsrView a = as_view(arrays);
  detail::check_matrix(a);
  return {a.rows,
          a.cols,
          {a.offsets, a.offsets + a.rows + 1},
          {a.columns, a.columns + a.offsets[a.rows]},
          {a.values, a.values + a.offsets[a.rows]}};
}

// Runs fill(data) on a new vector.
template <class Fill>
py::array_t<double> new_vector(Offset size, Fill&& fill) {
  py::array_t<double> result(size);
  double* const data = result.mutable_data();
  without_gil([&] { fill(data); });
  return result;
}

std::vector<const double*> pointers(const std::vector<Array<double>>& vectors, Offset size) {
  std::vector<const double*> result;
  for (const auto& vector : vectors) result.push_back(sized(vector, size));
  return result;
}

void bind_matrix(py::module_& module) {
  py::class_<Csr>(module, "Csr")
      .def(py::init(&checked_copy))
      .def_property_readonly("shape", [](const Csr& a) { return std::pair(a.rows, a.cols); })
      .def_property_readonly("offsets", view<&Csr::offsets>)
      .def_property_readonly("columns", view<&Csr::columns>)
      .def_property_readonly("values", view<&Csr::values>)
      .def("multiply",
           [](const Csr& a, const Array<double>& x) {
             return new_vector(a.rows, [&](double* y) { multiply(a, sized(x, a.cols), y); });
           })
      .def("multiply_add",
           [](const Csr& a, const Array<double>& x, Target y) {
             double* const target = writable(y, a.rows);
             without_gil([&] { multiply_add(a, sized(x, a.cols), target); });
           })
      .def("residual",
           [](const Csr& a, const Array<double>& u, const Array<double>& f) {
             return new_vector(
                 a.rows, [&](double* r) { residual(a, sized(u, a.cols), sized(f, a.rows), r); });
           })
      .def("renumber_columns",
           [](Csr& a, const Array<Index>& numbers, Index cols) {
             without_gil([&] { detail::renumber_columns(a, sized(numbers, a.cols), cols); });
           })
      .def("transpose", transpose, Released())
      .def("transpose_scaled",
           [](const Csr& a, const Array<double>& factors, double negligible) {
             return without_gil(
                 [&] { return detail::transpose_scaled(a, sized(factors, a.rows), negligible); });
           })
      .def("scale_rows", [](const Csr& a, const Array<double>& factors, double negligible) {
        return without_gil(
            [&] { return detail::scale_rows(a, sized(factors, a.rows), negligible); });
      });
}

void bind_sliced_matrix(py::module_& module) {
  using detail::SlicedMatrix;
  py::class_<SlicedMatrix>(module, "SlicedMatrix")
      .def("multiply",
           [](const SlicedMatrix& a, const Array<double>& x) {
             return new_vector(a.rows(), [&](double* y) { a.multiply(sized(x, a.cols()), y); });
           })
      .def("multiply_add", [](const SlicedMatrix& a, const Array<double>& x, Target y) {
        double* const target = writable(y, a.rows());
        without_gil([&] { a.multiply_add(sized(x, a.cols()), target); });
      });
}

}  // namespace

void bind_sparse(py::module_& module) {
  bind_matrix(module);
  bind_sliced_matrix(module);
  module.def("galerkin_product", galerkin_product, Released());
  module.def("checked_lone_diagonals", [](const Arrays& arrays) {
    const detail::CsrView a = as_view(arrays);
    return to_array(without_gil([&] {
      detail::check_matrix(a);
      return detail::lone_diagonals(a);
    }));
  });
  module.def("stack_rows", detail::stack_rows, Released());
  module.def("split_rows", [](const Arrays& arrays, const Array<Index>& rows,
                              const Array<Index>& unknowns, const Array<double>& array, int dim) {
    const Points points = as_points(array);
    const detail::CsrView a = as_view(arrays);
    detail::SplitRows split = without_gil(
        [&] { return detail::split_rows(a, to_buffer(rows), to_buffer(unknowns), points, dim); });
    return py::make_tuple(std::move(split.unknown), std::move(split.given),
                          to_array(std::move(split.scales)), to_array(std::move(split.strength)),
                          to_array(std::move(split.drift)));
  });
  module.def("dots", [](const std::vector<Array<double>>& vectors, const Array<double>& x) {
    const auto data = pointers(vectors, x.size());
    return to_array(without_gil([&] { return detail::dots(data, x.data(), x.size()); }));
  });
  module.def("add_combination",
             [](const std::vector<Array<double>>& vectors, const Array<double>& factors, Target x) {
               const auto data = pointers(vectors, x.size());
               double* const target = writable(x, x.size());
               without_gil([&] {
                 detail::add_combination(data, sized(factors, data.size()), target, x.size());
               });
             });
}

}  // namespace scattergrid::bindings

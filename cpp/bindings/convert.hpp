// Conversions between NumPy arrays and the core's types.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <memory>
#include <stdexcept>
#include <utility>
#include <vector>

#include "gil.hpp"
#include "scattergrid/buffer.hpp"
#include "scattergrid/points.hpp"

namespace scattergrid::bindings {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

inline Points as_points(const Array<double>& array) {
  if (array.ndim() != 2) throw std::invalid_argument("points must have shape (N, d)");
  return {array.data(), array.shape(0), static_cast<int>(array.shape(1))};
}

// The data of an array that must hold `size` values.
template <class T, int Flags>
const T* sized(const py::array_t<T, Flags>& array, Offset size) {
  if (array.size() != size) throw std::invalid_argument("an array has the wrong length");
  return array.data();
}

// Points that must be as many as `others`, in as many dimensions.
inline Points like(const Array<double>& array, Points others) {
  return {sized(array, others.count * others.dim), others.count, others.dim};
}

// An array that is written to, and so must not be a converted copy.
using Target = py::array_t<double, 0>;

inline double* writable(Target& array, Offset size) {
  if (!(array.flags() & py::array::c_style)) throw std::invalid_argument("an array has gaps");
  sized(array, size);
  return array.mutable_data();
}

template <class T>
Buffer<T> to_buffer(const Array<T>& array) {
  return Buffer<T>(array.data(), array.data() + array.size());
}

// Hands a vector to NumPy without a copy; with `width`, as rows of that length.
template <class T, class Allocator>
py::array_t<T> to_array(std::vector<T, Allocator> values, py::ssize_t width = 0) {
  using Vector = std::vector<T, Allocator>;
  auto owned = std::make_unique<Vector>(std::move(values));
  const py::capsule owner(owned.get(), [](void* vector) { delete static_cast<Vector*>(vector); });
  const Vector& kept = *owned.release();
  const auto size = static_cast<py::ssize_t>(kept.size());
  if (width == 0) return py::array_t<T>({size}, kept.data(), owner);
  return py::array_t<T>({size / width, width}, kept.data(), owner);
}

template <class Call>
auto without_gil(Call&& call) {
  const GilReleased released;
  return call();
}

}  // namespace scattergrid::bindings

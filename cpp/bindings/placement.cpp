#include "placement/placement.hpp"

#include <cstring>
#include <optional>
#include <tuple>

#include "convert.hpp"
#include "parallel.hpp"
#include "placement/outline.hpp"

namespace scattergrid::bindings {
namespace {

using namespace detail::placement;

// Points, spacing and, on a surface, normals.
using SiteArrays = std::tuple<Array<double>, Array<double>, std::optional<Array<double>>>;

template <int Dim>
std::vector<Vector<Dim>> to_vectors(const Array<double>& array, Offset count) {
  const double* data = sized(array, count * Dim);
  std::vector<Vector<Dim>> vectors(count);
  if (count > 0) std::memcpy(vectors.data(), data, count * sizeof(Vector<Dim>));
  return vectors;
}

template <int Dim>
Array<double> from_vectors(const std::vector<Vector<Dim>>& vectors) {
  Array<double> array({static_cast<py::ssize_t>(vectors.size()), py::ssize_t{Dim}});
  if (!vectors.empty()) std::memcpy(array.mutable_data(), vectors.data(), array.nbytes());
  return array;
}

template <int Dim>
Sites<Dim> to_sites(const SiteArrays& arrays, bool is_surface) {
  const auto& [points, spacing, normals] = arrays;
  const Offset count = spacing.size();
  Sites<Dim> sites{to_vectors<Dim>(points, count), {spacing.data(), spacing.data() + count}, {}};
  if (is_surface) sites.normals = to_vectors<Dim>(normals.value(), count);
  return sites;
}

template <int Dim>
py::tuple from_sites(Sites<Dim> sites, bool is_surface) {
  const py::object normals = is_surface ? py::object(from_vectors<Dim>(sites.normals)) : py::none();
  return py::make_tuple(from_vectors<Dim>(sites.points), to_array(std::move(sites.spacing)),
                        normals);
}

// `probe` must outlive the region.
template <int Dim>
Region<Dim> to_region(const Array<double>& low, const Array<double>& high,
                      const py::function& probe, bool is_surface) {
  const auto call = [&probe, is_surface](const std::vector<Vector<Dim>>& points) {
    const GilHeld held;
    const Array<double> question = from_vectors<Dim>(points);
    const py::object answer = py::reinterpret_steal<py::object>(
        unless_exiting([&] { return PyObject_CallOneArg(probe.ptr(), question.ptr()); }));
    if (!answer) throw py::error_already_set();
    Sites<Dim> sites = to_sites<Dim>(answer.cast<SiteArrays>(), is_surface);
    if (sites.points.size() != points.size()) {
      throw std::invalid_argument("a probe must answer for every point");
    }
    return sites;
  };
  return {to_vectors<Dim>(low, 1)[0], to_vectors<Dim>(high, 1)[0], call, is_surface};
}

template <int Dim>
py::tuple survey_in(const Array<double>& low, const Array<double>& high, const py::function& probe,
                    Index max_nodes) {
  const Region<Dim> region = to_region<Dim>(low, high, probe, false);
  return from_sites(without_gil([&] { return survey(region, max_nodes); }), false);
}

template <int Dim>
py::tuple fill_in(const Array<double>& low, const Array<double>& high, const py::function& probe,
                  const SiteArrays& fixed, const SiteArrays& starts, std::uint64_t seed,
                  Index max_nodes) {
  const bool is_surface = std::get<2>(starts).has_value();
  const Region<Dim> region = to_region<Dim>(low, high, probe, is_surface);
  const Sites<Dim> start_sites = to_sites<Dim>(starts, is_surface);
  Sites<Dim> nodes = to_sites<Dim>(fixed, is_surface);
  without_gil([&] {
    const Index fixed_count = nodes.size();
    const Index band_end = advance_front(region, start_sites, seed, max_nodes, nodes);
    repel(region, fixed_count, band_end, nodes);
  });
  return from_sites(std::move(nodes), is_surface);
}

template <int Dim>
py::array_t<Index> thin_in(const Array<double>& low, const Array<double>& high,
                           const SiteArrays& arrays, double closest, const Array<double>& sheets) {
  const Region<Dim> region{to_vectors<Dim>(low, 1)[0], to_vectors<Dim>(high, 1)[0], {}, false};
  const Sites<Dim> sites = to_sites<Dim>(arrays, false);
  const auto normals = to_vectors<Dim>(sheets, sheets.size() / Dim);
  return to_array(without_gil([&] { return thin<Dim>(region, sites, closest, normals); }));
}

template <class Answer, Answer (Outline::*Query)(const Vector<2>&) const>
py::array_t<Answer> for_each_point(const Outline& outline, const Array<double>& points) {
  const Offset count = points.size() / 2;
  const double* data = sized(points, 2 * count);
  py::array_t<Answer> answers(count);
  Answer* out = answers.mutable_data();
  without_gil([&] {
    detail::parallel_for(count, [&](Offset row) {
      out[row] = (outline.*Query)({data[2 * row], data[2 * row + 1]});
    });
  });
  return answers;
}

}  // namespace

void bind_placement(py::module_& module) {
  py::register_exception<TooManyNodes>(module, "TooManyNodes");
  module.def("survey_region", [](const Array<double>& low, const Array<double>& high,
                                 const py::function& probe, Index max_nodes) {
    return (low.size() == 2 ? survey_in<2> : survey_in<3>)(low, high, probe, max_nodes);
  });
  module.def("fill_region", [](const Array<double>& low, const Array<double>& high,
                               const py::function& probe, const SiteArrays& fixed,
                               const SiteArrays& starts, std::uint64_t seed, Index max_nodes) {
    const auto fill = low.size() == 2 ? fill_in<2> : fill_in<3>;
    return fill(low, high, probe, fixed, starts, seed, max_nodes);
  });
  module.def(
      "thin_sites", [](const Array<double>& low, const Array<double>& high, const SiteArrays& sites,
                       double closest, const Array<double>& sheets) {
        return (low.size() == 2 ? thin_in<2> : thin_in<3>)(low, high, sites, closest, sheets);
      });
  py::class_<Outline>(module, "Outline")
      .def(py::init([](const Array<double>& vertices) {
        return Outline(to_vectors<2>(vertices, vertices.size() / 2));
      }))
      .def("contains", &for_each_point<bool, &Outline::contains>)
      .def("nearest_sides", &for_each_point<Index, &Outline::nearest_side>)
      .def("crossing", &Outline::crossing, py::call_guard<GilReleased>());
}

}  // namespace scattergrid::bindings

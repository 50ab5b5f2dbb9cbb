#include "cells/cut_cells.hpp"

#include "convert.hpp"
#include "parallel.hpp"

namespace scattergrid::bindings {
namespace {

using namespace detail;
using namespace detail::cut;

// A read-only array over one member of each of a vector's elements, which keeps `owner` alive.
template <class T, class Vector>
py::array_t<T> member_view(const py::object& owner, const Vector& items, std::size_t offset,
                           py::ssize_t width = 0) {
  const auto count = static_cast<py::ssize_t>(items.size());
  constexpr py::ssize_t kStride = sizeof(typename Vector::value_type), kSize = sizeof(T);
  const auto* const data =
      count ? reinterpret_cast<const T*>(reinterpret_cast<const char*>(items.data()) + offset)
            : nullptr;
  py::array_t<T> view = width ? py::array_t<T>({count, width}, {kStride, kSize}, data, owner)
                              : py::array_t<T>({count}, {kStride}, data, owner);
  view.attr("flags").attr("writeable") = false;
  return view;
}

py::dict arrays_of_cells(const py::object& self) {
  const CutCells& cells = self.cast<const CutCells&>();
  const int dim = cells.dim();
  py::dict arrays;
  arrays["centres"] = member_view<double>(self, cells.centres, 0, dim);
  arrays["regions"] = member_view<Index>(self, cells.regions, 0);
  arrays["moments"] = member_view<double>(self, cells.moments, 0);
  arrays["spacings"] = member_view<double>(self, cells.spacings, 0);
  arrays["face_cells"] = member_view<Index>(self, cells.faces, offsetof(CellFace, cells), 2);
  arrays["patch_cells"] = member_view<Index>(self, cells.patches, offsetof(cut::Patch, cell));
  arrays["patch_partners"] = member_view<Index>(self, cells.patches, offsetof(cut::Patch, other));
  arrays["patch_groups"] = member_view<Index>(self, cells.patches, offsetof(cut::Patch, group));
  arrays["patch_points"] =
      member_view<double>(self, cells.patches, offsetof(cut::Patch, point), dim);
  arrays["patch_normals"] =
      member_view<double>(self, cells.patches, offsetof(cut::Patch, normal), dim);
  arrays["patch_areas"] = member_view<double>(self, cells.patches, offsetof(cut::Patch, area));
  arrays["wall_starts"] = member_view<Offset>(self, cells.first_wall_points, 0);
  const auto& rule = cells.wall_points;
  arrays["wall_points"] = member_view<double>(self, rule, offsetof(WallPoint, point), dim);
  arrays["wall_normals"] = member_view<double>(self, rule, offsetof(WallPoint, normal), dim);
  arrays["wall_weights"] = member_view<double>(self, rule, offsetof(WallPoint, weight));
  return arrays;
}

std::shared_ptr<BoundaryMesh> make_boundary_mesh(const Array<double>& vertices,
                                                 const Array<Index>& facets,
                                                 const Array<Index>& regions,
                                                 const Array<Index>& groups,
                                                 const std::optional<Array<double>>& shifts) {
  const Points points = as_points(vertices);
  const Offset count = groups.size();
  const Index* const rows = sized(facets, count * points.dim);
  const Index* const sides = sized(regions, 2 * count);
  for (Offset k = 0; k < count; ++k) {
    if (sides[2 * k] < 0 || sides[2 * k + 1] < kOutside) {
      throw std::invalid_argument("a facet has no region behind it");
    }
  }
  const double* const moves = shifts ? sized(*shifts, count * (points.dim == 2 ? 6 : 18)) : nullptr;
  return without_gil([&] {
    return std::make_shared<BoundaryMesh>(points, rows, static_cast<Index>(count), sides,
                                          groups.data(), moves);
  });
}

CutCells make_cut_cells(const std::shared_ptr<BoundaryMesh>& mesh, const Array<double>& array,
                        const std::tuple<Array<double>, Array<double>, double>& map,
                        int volume_degree, int surface_degree, const std::vector<bool>& is_paired,
                        const Array<double>& pins) {
  const Points sites = as_points(array);
  if (sites.dim != mesh->dim() || sites.count == 0) {
    throw std::invalid_argument("the sites do not suit the boundary");
  }
  for (Index facet = 0; facet < mesh->size(); ++facet) {
    if (mesh->group(facet) >= static_cast<Index>(is_paired.size())) {
      throw std::invalid_argument("a facet names no group");
    }
  }
  const auto& [forward, backward, aspect] = map;
  const Stretch stretch({sized(forward, 9), 3, 3}, {sized(backward, 9), 3, 3}, aspect);
  const Points held = like(pins, {nullptr, pins.size() / sites.dim, sites.dim});
  return without_gil([&] {
    return CutCells(mesh, sites, stretch, volume_degree, surface_degree, is_paired, held);
  });
}

py::array_t<Index> find_cells(const CellLocator& locator, const Array<double>& array, Index region,
                              const std::optional<Array<double>>& normals) {
  const Points points = as_points(array);
  if (points.dim != locator.tree.dim()) throw std::invalid_argument("the dimensions differ");
  const Points outward = normals ? like(*normals, points) : Points{};
  Buffer<Index> cells(points.count);
  without_gil([&] {
    const auto find = [&](Offset k) {
      cells[k] = locator.find(vec_at(points, k), region, outward.data ? vec_at(outward, k) : Vec{});
    };
    parallel_for(points.count, find, 512);
  });
  return to_array(std::move(cells));
}

}  // namespace

void bind_cut_cells(py::module_& module) {
  py::register_exception<DegenerateSites>(module, "DegenerateSites");
  py::class_<BoundaryMesh, std::shared_ptr<BoundaryMesh>>(module, "FacetedBoundary")
      .def(py::init(&make_boundary_mesh));
  py::class_<CellLocator, std::shared_ptr<CellLocator>>(module, "CellLocator")
      .def("find", find_cells);
  py::class_<CutCells>(module, "CutCells")
      .def(py::init(&make_cut_cells))
      .def("arrays", arrays_of_cells)
      .def_readonly("locator", &CutCells::locator)
      .def("largest_gap", [](const CutCells& cells) {
        const Vec& at = cells.gap_place;
        return py::make_tuple(cells.gap, py::make_tuple(at.x, at.y, at.z));
      });
}

}  // namespace scattergrid::bindings

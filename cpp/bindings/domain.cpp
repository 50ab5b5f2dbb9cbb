#include "convert.hpp"
#include "domain/cells.hpp"
#include "domain/solid.hpp"
#include "parallel.hpp"
#include "weights/corrections.hpp"

namespace scattergrid::bindings {
namespace {

using namespace detail;

// A Scene, with the arrays and the tree that it refers to.
class OwnedScene {
 public:
  OwnedScene(const Walls& walls, Array<double> points, Array<double> eyes)
      : points_(std::move(points)),
        eyes_(std::move(eyes)),
        tree_(as_points(points_)),
        scene{walls, as_points(points_), like(eyes_, as_points(points_)), tree_} {
    if (scene.points.dim != walls.dim()) throw std::invalid_argument("the dimensions differ");
  }

  Buffer<Index> checked(const Array<Index>& array) const {
    Buffer<Index> rows = to_buffer(array);
    for (const Index row : rows) {
      if (row < 0 || row >= tree_.size()) throw std::invalid_argument("a row is out of range");
    }
    return rows;
  }

 private:
  Array<double> points_, eyes_;
  KdTree tree_;

 public:
  const Scene scene;
};

// For each facet, the one that lies behind it within `reaches`, or -1, and how far.
py::tuple opposite_facets(const Walls& walls, const Array<double>& reaches) {
  sized(reaches, walls.size());
  Buffer<double> depths = to_buffer(reaches);
  Buffer<Index> facets(walls.size());
  without_gil([&] {
    parallel_ranges(walls.size(), 256, [&](Offset begin, Offset end, int) {
      std::vector<Index> scratch;
      for (Offset k = begin; k < end; ++k) {
        const Facet& facet = walls[static_cast<Index>(k)];
        facets[k] = walls.exit(facet.beneath(facet.centre), facet.normal * -1, depths[k], scratch);
      }
    });
  });
  return py::make_tuple(to_array(std::move(facets)), to_array(std::move(depths)));
}

py::tuple cells(const OwnedScene& self, const Array<Index>& array, const Array<double>& maps,
                const Array<double>& shrinks) {
  const Buffer<Index> rows = self.checked(array);
  const Offset count = array.size(), dim = self.scene.points.dim;
  Cells result = without_gil([&] {
    return clipped_cells(self.scene, rows, sized(maps, count * dim * dim), sized(shrinks, count));
  });
  return py::make_tuple(std::move(result.faces), std::move(result.walls),
                        to_array(std::move(result.volumes)));
}

py::tuple corrections(const OwnedScene& self, const Array<Index>& centres,
                      const Array<Index>& starts,
                      const std::vector<std::pair<std::array<int, 3>, const Csr*>>& parts,
                      const Array<Hazard>& hazards, int degree, int wide_pool, double largest) {
  const Index rows = sized(starts, centres.size() + 1)[centres.size()];
  std::vector<DefectPart> defects;
  for (const auto& [orders, factors] : parts) {
    if (factors->rows != rows || factors->cols != self.scene.points.count) {
      throw std::invalid_argument("a defect has the wrong shape");
    }
    defects.push_back({orders, factors});
  }
  const Buffer<Index> own_centres = self.checked(centres), own_starts = to_buffer(starts);
  Corrections result = without_gil([&] {
    return fit_corrections(self.scene, own_centres, own_starts, defects,
                           sized(hazards, self.scene.points.count), degree, wide_pool, largest);
  });
  return py::make_tuple(std::move(result.weights), to_array(std::move(result.degrees)));
}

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
  py::class_<Walls>(module, "Walls")
      .def(py::init([](const Array<double>& array, const Array<Index>& facets) {
        const Points points = as_points(array);
        const auto count = static_cast<Index>(facets.size() / points.dim);
        return without_gil([&] { return Walls(points, facets.data(), count); });
      }))
      .def("eyes",
           [](const Walls& walls, const Array<double>& array) {
             const Points points = as_points(array);
             return to_array(without_gil([&] { return walls.eyes(points); }), points.dim);
           })
      .def("opposite_facets", opposite_facets);
  py::class_<OwnedScene>(module, "Scene")
      .def(py::init<const Walls&, Array<double>, Array<double>>(), py::keep_alive<1, 2>())
      .def("nearest",
           [](const OwnedScene& self, const Array<Index>& array, int count) {
             const Buffer<Index> rows = self.checked(array);
             return to_array(without_gil([&] { return nearest_in_sight(self.scene, rows, count); }),
                             count);
           })
      .def(
          "moments",
          [](const OwnedScene& self, const Array<Index>& array, int degree,
             std::vector<std::array<int, 3>> exponents, std::vector<std::array<double, 3>> points) {
            const Buffer<Index> rows = self.checked(array);
            const MomentRule rule{degree, std::move(exponents), std::move(points)};
            return to_array(without_gil([&] { return cell_moments(self.scene, rows, rule); }),
                            rule.exponents.size());
          })
      .def("cells", cells)
      .def("corrections", corrections);
}

}  // namespace scattergrid::bindings

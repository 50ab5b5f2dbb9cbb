#include "convert.hpp"
#include "csg/arrangement.hpp"
#include "csg/box_tree.hpp"

namespace scattergrid::bindings {
namespace {

using namespace detail;

py::tuple arrange_facets(const Array<double>& array, const Array<Index>& facets,
                         const Array<Index>& bodies, double tolerance) {
  const Points vertices = as_points(array);
  const auto count = static_cast<Index>(bodies.size());
  const Index* const rows = sized(facets, Offset{count} * vertices.dim);
  Arrangement result =
      without_gil([&] { return arrange(vertices, rows, bodies.data(), count, tolerance); });
  return py::make_tuple(to_array(std::move(result.vertices), vertices.dim),
                        to_array(std::move(result.facets), vertices.dim),
                        to_array(std::move(result.sources)));
}

std::vector<AlignedBox> as_aligned_boxes(const Array<double>& low, const Array<double>& high) {
  const Points lows = as_points(low), highs = like(high, lows);
  std::vector<AlignedBox> boxes(lows.count);
  for (Offset row = 0; row < lows.count; ++row) {
    boxes[row] = {vec_at(lows, row), vec_at(highs, row)};
  }
  return boxes;
}

py::array_t<Index> overlapping_boxes(const Array<double>& low, const Array<double>& high,
                                     const Array<Index>& owners, const Array<double>& other_low,
                                     const Array<double>& other_high,
                                     const Array<Index>& other_owners) {
  const auto queries = as_aligned_boxes(low, high);
  auto boxes = as_aligned_boxes(other_low, other_high);
  const Index* const own = sized(owners, low.shape(0));
  const Index* const theirs = sized(other_owners, other_low.shape(0));
  const auto pairs = without_gil(
      [&] { return overlapping_pairs(queries, own, BoxTree(std::move(boxes), theirs)); });
  std::vector<Index> rows;
  for (const IndexPair& pair : pairs) rows.insert(rows.end(), pair.begin(), pair.end());
  return to_array(std::move(rows), 2);
}

}  // namespace

void bind_csg(py::module_& module) {
  module.def("arrange", arrange_facets);
  module.def("overlapping_boxes", overlapping_boxes);
}

}  // namespace scattergrid::bindings

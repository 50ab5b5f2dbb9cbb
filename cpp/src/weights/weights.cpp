#include "scattergrid/weights.hpp"

#include <optional>
#include <stdexcept>

#include "parallel.hpp"
#include "point_tools.hpp"
#include "weights/fill.hpp"
#include "weights/overlapped.hpp"
#include "weights/plan.hpp"
#include "weights/repair.hpp"

namespace scattergrid {
namespace detail {
namespace {

Csr with_equal_rows(Index rows, Index cols, int length) {
  Csr matrix;
  matrix.rows = rows;
  matrix.cols = cols;
  matrix.offsets.resize(rows + 1);
  parallel_for(rows + 1, [&](Offset row) { matrix.offsets[row] = row * length; }, 1 << 15);
  // Repaired stencils usually fit in the spare room, which costs nothing until it is touched.
  const Offset entries = Offset{rows} * length;
  matrix.columns.reserve(entries + entries / 16);
  matrix.values.reserve(entries + entries / 16);
  matrix.columns.resize(entries);
  matrix.values.resize(entries);
  return matrix;
}

}  // namespace

std::vector<Csr> overlapped_weight_matrices(Points points, Points targets,
                                            const std::vector<Operator>& ops,
                                            const StencilOptions& options, int sharing,
                                            bool is_deep) {
  const bool same = targets.data == points.data && targets.count == points.count;
  check_points(points, "points");
  if (!same) check_points(targets, "targets");
  if (targets.dim != points.dim) {
    throw std::invalid_argument("targets and points must have the same dimension");
  }
  const Plan plan(points, ops, options, is_deep);
  if (ops.empty()) return {};
  const KdTree point_tree(points);
  require_distinct(point_tree);
  std::optional<KdTree> own_tree;
  const KdTree& target_tree = same ? point_tree : own_tree.emplace(targets);

  std::vector<Csr> matrices;
  for (std::size_t i = 0; i < ops.size(); ++i) {
    matrices.push_back(with_equal_rows(target_tree.size(), point_tree.size(), plan.size()));
  }
  const auto failed = fill_rows(plan, point_tree, target_tree, sharing, matrices);
  if (!failed.empty()) repair_stencils(plan, point_tree, target_tree, failed, matrices);
  return matrices;
}

}  // namespace detail

Operator laplacian(int dim) {
  if (dim < 1 || dim > 3) throw std::invalid_argument("the Laplacian needs 1, 2 or 3 dimensions");
  Operator terms(dim);
  for (int axis = 0; axis < dim; ++axis) terms[axis].orders[axis] = 2;
  return terms;
}

std::vector<Csr> weight_matrices(Points points, Points targets, const std::vector<Operator>& ops,
                                 const StencilOptions& options) {
  return detail::overlapped_weight_matrices(points, targets, ops, options, 1, options.surround);
}

Csr weight_matrix(Points points, Points targets, const Operator& op,
                  const StencilOptions& options) {
  return std::move(weight_matrices(points, targets, {op}, options).front());
}

}  // namespace scattergrid

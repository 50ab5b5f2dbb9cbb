#include "scattergrid/weights.hpp"

#include <mutex>
#include <optional>
#include <stdexcept>

#include "point_tools.hpp"
#include "search/nearest.hpp"
#include "simd/dispatch.hpp"
#include "weights/bounded.hpp"
#include "weights/mend.hpp"
#include "weights/plan.hpp"

namespace scattergrid {
namespace detail {
namespace {

Csr with_equal_rows(Index rows, Index cols, int length) {
  Csr matrix;
  matrix.rows = rows;
  matrix.cols = cols;
  matrix.offsets.resize(rows + 1);
  parallel_for(rows + 1, [&](Offset row) { matrix.offsets[row] = row * length; }, 1 << 15);
  // Mended stencils usually fit in the spare room, which costs nothing until it is touched.
  const Offset entries = Offset{rows} * length;
  matrix.columns.reserve(entries + entries / 16);
  matrix.values.reserve(entries + entries / 16);
  matrix.columns.resize(entries);
  matrix.values.resize(entries);
  return matrix;
}

// Tells which stencils of a run of targets the walls get in the way of.
class Obstruction {
 public:
  Obstruction(const Scene& scene, const Enclosure& enclosure, const KdTree& targets)
      : scene_(scene), enclosure_(enclosure), targets_(targets), sight_(scene) {}

  // Sets the target's eye, and returns whether the stencil will do.
  bool check(Index position, const Index* stencil, int size, double pivot, Vec& eye) {
    const Bounds at = targets_.point(position);
    const Vec centre{at.low[0], at.low[1], at.low[2]};
    double radius2 = 0, nearest2 = INFINITY;
    Index nearest = 0;
    for (int k = 0; k < size; ++k) {
      const double distance2 = scene_.tree.squared_distance(stencil[k], at.low);
      radius2 = std::max(radius2, distance2);
      nearest = distance2 < nearest2 ? stencil[k] : nearest;
      nearest2 = std::min(nearest2, distance2);
    }
    const double radius = std::sqrt(radius2);
    if (enclosure_.target_eyes.data) {
      eye = vec_at(enclosure_.target_eyes, targets_.rows()[position]);
    } else {
      eye = nearest2 == 0 ? scene_.eye_at(nearest) : scene_.walls.eye_for(centre, radius, scratch_);
    }
    // A ghost's eye is with its node, which may be further off.
    const bool is_sound = pivot > kConfinedPivot;
    if (is_sound && !scene_.walls.may_hide(eye, 2 * radius + norm(eye - centre))) return true;
    double reach = 0;
    for (int k = 0; k < size; ++k) reach = std::max(reach, square(scene_.eye_at(stencil[k]) - eye));
    sight_.look_from(eye, std::sqrt(reach));
    return sight_.accepts(stencil, size, radius) && (is_sound || !sight_.is_confined());
  }

 private:
  const Scene& scene_;
  const Enclosure& enclosure_;
  const KdTree& targets_;
  Sight sight_;
  std::vector<Index> scratch_;
};

// Returns the targets whose stencils need mending. `scene` and `enclosure` may be null.
std::vector<Failure> fill_rows(const Plan& plan, const KdTree& points, const KdTree& targets,
                               const Scene* scene, const Enclosure* enclosure,
                               std::vector<Csr>& matrices) {
  const Kernels& tuned = kernels();
  const int size = plan.size();
  const StencilPlan tables = plan.tables(size);
  std::vector<double*> outputs;
  for (Csr& matrix : matrices) outputs.push_back(matrix.values.data());
  PerWorker<Buffer<double>> workspaces;
  std::mutex mutex;
  std::vector<Failure> failed;

  const auto fill = [&](Index first, Index count, const Index* stencils, int worker) {
    const Index* const rows = targets.rows().data() + first;
    std::vector<StencilHealth> health(count);
    StencilBatch batch{count, {}, stencils, {}, rows, rows, outputs.data(), health.data()};
    for (int axis = 0; axis < points.dim(); ++axis) {
      batch.nodes[axis] = points.coordinate(axis);
      batch.centres[axis] = targets.coordinate(axis) + first;
    }
    tuned.solve_stencils(tables, batch,
                         workspaces.get(worker, tuned.stencil_workspace(tables)).data());
    const Index* const point_rows = points.rows().data();
    std::optional<Obstruction> obstruction;
    if (scene) obstruction.emplace(*scene, *enclosure, targets);
    for (Offset i = 0; i < count; ++i) {
      for (Csr& matrix : matrices) {
        Index* const columns = matrix.columns.data() + Offset{rows[i]} * size;
        for (int k = 0; k < size; ++k) columns[k] = point_rows[stencils[i * size + k]];
      }
      Failure failure{first + static_cast<Index>(i), {}};
      const bool is_clear = !scene || obstruction->check(failure.position, stencils + i * size,
                                                         size, health[i].polynomial, failure.eye);
      if (is_clear && is_healthy(health[i])) continue;
      const std::lock_guard<std::mutex> lock(mutex);
      failed.push_back(failure);
    }
  };
  for_each_neighborhood(points, targets, size, fill);
  return failed;
}

std::vector<Csr> all_weights(Points points, Points targets, const std::vector<Operator>& ops,
                             const StencilOptions& options, const Enclosure* enclosure) {
  const bool same = targets.data == points.data && targets.count == points.count;
  check_points(points, "points");
  if (!same) check_points(targets, "targets");
  if (targets.dim != points.dim) {
    throw std::invalid_argument("targets and points must have the same dimension");
  }
  const Plan plan(points, ops, options);
  if (ops.empty()) return {};
  const KdTree point_tree(points);
  require_distinct(point_tree, enclosure ? enclosure->eyes : Points{});
  std::optional<Scene> scene;
  if (enclosure) scene.emplace(Scene{enclosure->walls, points, enclosure->eyes, point_tree});
  const Scene* const within = scene ? &*scene : nullptr;
  std::optional<KdTree> own_tree;
  const KdTree& target_tree = same ? point_tree : own_tree.emplace(targets);

  std::vector<Csr> matrices;
  for (std::size_t i = 0; i < ops.size(); ++i) {
    matrices.push_back(with_equal_rows(target_tree.size(), point_tree.size(), plan.size()));
  }
  const auto failed = fill_rows(plan, point_tree, target_tree, within, enclosure, matrices);
  if (!failed.empty()) mend_stencils(plan, point_tree, target_tree, within, failed, matrices);
  return matrices;
}

}  // namespace

std::vector<Csr> bounded_weight_matrices(Points points, Points targets,
                                         const std::vector<Operator>& ops,
                                         const StencilOptions& options,
                                         const Enclosure& enclosure) {
  return all_weights(points, targets, ops, options, &enclosure);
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
  return detail::all_weights(points, targets, ops, options, nullptr);
}

Csr weight_matrix(Points points, Points targets, const Operator& op,
                  const StencilOptions& options) {
  return std::move(weight_matrices(points, targets, {op}, options).front());
}

}  // namespace scattergrid

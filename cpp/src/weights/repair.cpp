#include "weights/repair.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <sstream>
#include <stdexcept>

#include "point_tools.hpp"
#include "search/nearest.hpp"
#include "simd/dispatch.hpp"
#include "weights/depth.hpp"
#include "weights/overlapped.hpp"

namespace scattergrid::detail {
namespace {

// Sound stencils have polynomial pivots above 0.01, even in a corner. One below kHealthyPivot is
// grown; if no size reaches that, the best is kept as long as it reaches kUsablePivot.
constexpr double kHealthyPivot = 1e-3;
constexpr double kUsablePivot = 1e-7;
// The radial pivot is about the squared distance of the closest pair over the stencil's radius.
constexpr double kRadialPivot = 1e-15;
constexpr double kSurrounded = 0.499;  // just under the cosine of half an empty cone of 120 degrees
constexpr double kGrowth = 1.2;
constexpr int kMostGrowth = 8;
// The candidates for a choice by sector: so many times the stencil, up to a limit on the cost.
constexpr int kSectorPool = 40, kLargestPool = 2000;
constexpr int kGroup = 8;

struct Row {
  Index position;
  double pivot = 0;
  bool surrounded = false;
  bool crowded = false;
  std::vector<Index> stencil;
  std::vector<double> weights;  // output after output
};

// Takes the nearest points of each sector in turn. Beside a jump in density, or in a stretched
// lattice, the nearest points of all lie in a few directions only.
void choose_by_sector(const KdTree& points, const Bounds& centre, const std::vector<Index>& pool,
                      int size, Index* stencil) {
  std::vector<std::pair<double, Index>> by_distance;
  for (const Index position : pool) {
    // Rounded, so that ties go by position whatever the units.
    const double distance2 = points.squared_distance(position, centre.low);
    by_distance.emplace_back(std::round(1e5 * std::log(distance2)), position);
  }
  std::sort(by_distance.begin(), by_distance.end());
  int taken[27] = {};
  std::vector<std::pair<int, Index>> turns;
  for (Index i = 0; i < static_cast<Index>(pool.size()); ++i) {
    const Index position = by_distance[i].second;
    const double level = 0.3827 * std::sqrt(points.squared_distance(position, centre.low));
    int sector = 0;  // along each axis: behind, within 22.5 degrees of level, or ahead
    for (int axis = 0; axis < points.dim(); ++axis) {
      const double offset = points.coordinate(axis)[position] - centre.low[axis];
      sector = 3 * sector + (offset > level) + (offset >= -level);
    }
    turns.emplace_back(taken[sector]++, i);
  }
  std::sort(turns.begin(), turns.end());
  for (int i = 0; i < size; ++i) stencil[i] = by_distance[turns[i].second].second;
  std::sort(stencil, stencil + size);
}

// Tries stencils of one size on the rows, and keeps each one that is sound or the best so far.
void try_size(const Plan& plan, const KdTree& points, const KdTree& targets, int size,
              bool by_sector, const std::vector<Row*>& rows) {
  const int count = static_cast<int>(rows.size());
  const int pooled = by_sector ? std::min(points.size(), std::clamp(kSectorPool * size, size,
                                                                    std::max(size, kLargestPool)))
                               : size;
  NearestSearch search(points, pooled);
  Deepener deepener(points, size, plan.depth());
  std::vector<Index> pool(pooled);
  std::vector<Index> stencils(count * size);
  double centres[kMaxTreeDim][kGroup];
  Index numbers[kGroup], slots[kGroup];
  for (int i = 0; i < count; ++i) {
    const Bounds centre = targets.point(rows[i]->position);
    search.find(centre, pool.data());
    if (pooled > size) {
      choose_by_sector(points, centre, pool, size, &stencils[i * size]);
    } else {
      std::sort(pool.begin(), pool.end());
      deepener.deepen(vec_of(targets, rows[i]->position), pool.data());
      std::copy(pool.begin(), pool.end(), &stencils[i * size]);
    }
    for (int axis = 0; axis < kMaxTreeDim; ++axis) centres[axis][i] = centre.low[axis];
    numbers[i] = targets.rows()[rows[i]->position];
    slots[i] = i;
  }
  std::vector<double> weights(Offset{plan.outputs()} * count * size);
  std::vector<double*> outputs;
  for (Offset output = 0; output < plan.outputs(); ++output) {
    outputs.push_back(&weights[output * count * size]);
  }
  StencilHealth health[kGroup];
  const StencilPlan tables = plan.tables(size);
  Buffer<double> workspace(kernels().stencil_workspace(tables));
  StencilBatch batch{count,   {},    stencils.data(), {},    nullptr, {},
                     numbers, slots, outputs.data(),  health};
  for (int axis = 0; axis < kMaxTreeDim; ++axis) {
    batch.nodes[axis] = points.coordinate(axis);
    batch.origins[axis] = batch.centres[axis] = centres[axis];
  }
  kernels().solve_stencils(tables, batch, workspace.data());

  for (int i = 0; i < count; ++i) {
    Row& row = *rows[i];
    if (!(health[i].radial > kRadialPivot)) {
      row.crowded |= health[i].polynomial > kHealthyPivot;
    } else if (health[i].polynomial > std::min(row.pivot, kHealthyPivot)) {
      row.surrounded = health[i].surround > kSurrounded;
      row.pivot = health[i].polynomial;
      row.stencil.assign(stencils.begin() + i * size, stencils.begin() + (i + 1) * size);
      row.weights.clear();
      for (const double* output : outputs) {
        row.weights.insert(row.weights.end(), output + i * size, output + (i + 1) * size);
      }
    }
  }
}

[[noreturn]] void report(const Plan& plan, const KdTree& points, const Bounds& centre, bool crowded,
                         int size) {
  std::vector<Index> stencil(crowded ? size : 1);
  NearestSearch(points, static_cast<int>(stencil.size())).find(centre, stencil.data());
  std::ostringstream message;
  if (crowded) {
    double closest = INFINITY;
    Index first = 0, second = 0;
    for (const Index a : stencil) {
      for (const Index b : stencil) {
        const double distance2 = points.squared_distance(a, points.point(b).low);
        if (points.rows()[a] >= points.rows()[b] || distance2 >= closest) continue;
        closest = distance2;
        first = a;
        second = b;
      }
    }
    message << "points " << points.rows()[first] << " and " << points.rows()[second]
            << " nearly coincide at " << describe(points.point(first).low, points.dim())
            << ": they are " << std::sqrt(closest)
            << " apart, too close for the stencils around them; drop one of them";
  } else {
    message << "the stencil at " << describe(centre.low, points.dim()) << ", by point "
            << points.rows()[stencil[0]] << ", is singular even with " << size
            << " nodes: they lie on too few lines, circles or planes to fix a polynomial of degree "
            << plan.degree()
            << ". Add nodes across them, lower the degree, or drop a coordinate that is constant";
  }
  throw SingularStencil(message.str());
}

void grow(const Plan& plan, const KdTree& points, const KdTree& targets, Row* begin, Row* end) {
  const int largest =
      std::min({kMostGrowth * plan.size(), std::max(600, 2 * plan.size()), points.size()});
  std::vector<Row*> open;
  for (Row* row = begin; row < end; ++row) open.push_back(row);
  const auto attempt = [&](int size, bool by_sector, bool must_surround) {
    if (!open.empty()) try_size(plan, points, targets, size, by_sector, open);
    const auto is_done = [&](const Row* row) {
      return row->crowded || (row->pivot > kHealthyPivot && (row->surrounded || !must_surround));
    };
    open.erase(std::remove_if(open.begin(), open.end(), is_done), open.end());
  };
  const auto grown = [&](int size) {
    return std::min(largest, static_cast<int>(std::ceil(kGrowth * size)));
  };
  int size = plan.size();
  attempt(size, false, true);
  for (int step = 0; step < 2; ++step) attempt(size = grown(size), false, true);
  // A point very near the boundary is never surrounded, and keeps this last stencil.
  if (plan.tables(size).surround) attempt(size, true, false);
  while (!open.empty() && size < largest) attempt(size = grown(size), false, false);
  for (Row* row = begin; row < end; ++row) {
    if (row->pivot > kUsablePivot) continue;
    report(plan, points, targets.point(row->position), row->crowded,
           row->crowded ? grown(grown(plan.size())) : size);
  }
}

// Moves the rows apart in place, last first, to make room for the repaired ones.
void splice(const std::vector<Row>& repaired, const KdTree& points, const KdTree& targets, int size,
            int output, Csr& matrix) {
  const auto move = [&](Offset from, Offset to, Offset count) {
    std::memmove(matrix.columns.data() + to, matrix.columns.data() + from, count * sizeof(Index));
    std::memmove(matrix.values.data() + to, matrix.values.data() + from, count * sizeof(double));
  };
  Offset grown = 0;
  for (const Row& row : repaired) grown += static_cast<Offset>(row.stencil.size()) - size;
  Offset end = matrix.offsets.back() + grown;
  matrix.columns.resize(end);
  matrix.values.resize(end);
  auto next = repaired.rbegin();
  for (Offset i = matrix.rows - 1; next != repaired.rend(); --i) {
    matrix.offsets[i + 1] = end;
    if (i != targets.rows()[next->position]) {
      move(i * size, end -= size, size);
      continue;
    }
    const Row& row = *next++;
    const Offset length = static_cast<Offset>(row.stencil.size());
    end -= length;
    for (Offset k = 0; k < length; ++k) {
      matrix.columns[end + k] = points.rows()[row.stencil[k]];
      matrix.values[end + k] = row.weights[output * length + k];
    }
  }
}

}  // namespace

bool is_healthy(const StencilHealth& health) {
  return health.polynomial > kHealthyPivot && health.radial > kRadialPivot &&
         health.surround > kSurrounded;
}

void repair_stencils(const Plan& plan, const KdTree& points, const KdTree& targets,
                     const std::vector<Index>& failed, std::vector<Csr>& matrices) {
  std::vector<Row> rows(failed.size());
  for (std::size_t i = 0; i < rows.size(); ++i) rows[i].position = failed[i];
  std::sort(rows.begin(), rows.end(), [&](const Row& a, const Row& b) {
    return targets.rows()[a.position] < targets.rows()[b.position];
  });
  parallel_ranges(rows.size(), kGroup, [&](Offset begin, Offset end, int) {
    grow(plan, points, targets, rows.data() + begin, rows.data() + end);
  });
  for (int output = 0; output < plan.outputs(); ++output) {
    splice(rows, points, targets, plan.size(), output, matrices[output]);
  }
}

}  // namespace scattergrid::detail

#include "weights/fill.hpp"

#include <algorithm>
#include <mutex>
#include <numeric>
#include <optional>

#include "domain/vec.hpp"
#include "search/nearest.hpp"
#include "simd/dispatch.hpp"
#include "weights/depth.hpp"

namespace scattergrid::detail {
namespace {

constexpr double kOffCentre = 0.55;  // the farthest that a target lies, in radii of its stencil

// The targets in runs that lie close together, which are cut from the leaves of their tree.
class Clusters {
 public:
  Clusters(const KdTree& targets, int most) : members(targets.size()), targets_(targets) {
    std::iota(members.begin(), members.end(), 0);
    for (const Index leaf : targets.leaves()) {
      const KdTree::Cell& cell = targets.cells()[leaf];
      cut(cell.begin, cell.end, (cell.end - cell.begin + most - 1) / most);
    }
    starts.push_back(targets.size());
  }

  Buffer<Index> members;  // positions
  Buffer<Index> starts;
  Buffer<double> middles;

 private:
  void cut(Index begin, Index end, int parts) {
    Index* const own = members.data();
    const int dim = targets_.dim();
    if (parts <= 1) {
      starts.push_back(begin);
      middles.resize(middles.size() + dim);
      store(mean_of(targets_, own + begin, end - begin), dim, &middles[middles.size() - dim]);
      return;
    }
    const double* along = nullptr;
    const auto is_before = [&](Index a, Index b) {
      return along[a] != along[b] ? along[a] < along[b] : a < b;
    };
    int widest = 0;
    double width = 0;
    for (int axis = 0; axis < dim; ++axis) {
      along = targets_.coordinate(axis);
      const auto [low, high] = std::minmax_element(own + begin, own + end, is_before);
      if (along[*high] - along[*low] <= width * (1 + 1e-7)) continue;
      width = along[*high] - along[*low];
      widest = axis;
    }
    along = targets_.coordinate(widest);
    std::sort(own + begin, own + end, is_before);
    const Index middle = begin + (end - begin) * (parts / 2) / parts;
    cut(begin, middle, parts / 2);
    cut(middle, end, parts - parts / 2);
  }

  const KdTree& targets_;
};

// One thread's stencils, which it gathers and then solves together.
class Filler {
 public:
  Filler(const Plan& plan, const KdTree& points, const KdTree& targets, std::vector<Csr>& matrices)
      : tables_(plan.tables(plan.size())),
        size_(plan.size()),
        points_(points),
        targets_(targets),
        matrices_(matrices),
        workspace_(kernels().stencil_workspace(tables_)),
        search_(points, size_),
        deepener_(points, size_, plan.depth()),
        found_(size_) {}

  // `stencil` has the nodes that are nearest to the middle of the targets. Those that it does not
  // suit get another.
  void add(const Index* members, Index count, const Index* stencil) {
    waiting_.assign(members, members + count);
    serve(mean_of(targets_, members, count), stencil);
    while (waiting_.size() > 1) {
      const Vec middle = mean_of(targets_, waiting_.data(), waiting_.size());
      const auto [x, y, z] = middle;
      search_.find({{x, y, z}, {x, y, z}}, found_.data());
      if (!serve(middle, found_.data())) break;
    }
    failed.insert(failed.end(), waiting_.begin(), waiting_.end());
  }

  void solve() {
    const auto count = static_cast<int>(starts_.size());
    starts_.push_back(static_cast<Index>(served_.size()));
    std::vector<double*> outputs;
    for (Csr& matrix : matrices_) outputs.push_back(matrix.values.data());
    health_.resize(served_.size());
    StencilBatch batch{count,
                       {},
                       stencils_.data(),
                       {},
                       starts_.data(),
                       {},
                       rows_.data(),
                       rows_.data(),
                       outputs.data(),
                       health_.data()};
    for (int axis = 0; axis < points_.dim(); ++axis) {
      batch.nodes[axis] = points_.coordinate(axis);
      batch.origins[axis] = origins_[axis].data();
      batch.centres[axis] = centres_[axis].data();
    }
    kernels().solve_stencils(tables_, batch, workspace_.data());
    const Index* const point_rows = points_.rows().data();
    for (int i = 0; i < count; ++i) {
      const Index* const stencil = &stencils_[Offset{i} * size_];
      for (Index k = starts_[i]; k < starts_[i + 1]; ++k) {
        for (Csr& matrix : matrices_) {
          Index* const columns = matrix.columns.data() + Offset{rows_[k]} * size_;
          for (int j = 0; j < size_; ++j) columns[j] = point_rows[stencil[j]];
        }
        if (!is_healthy(health_[k])) failed.push_back(served_[k]);
      }
    }
    for (auto* list : {&starts_, &stencils_, &rows_}) list->clear();
    for (int axis = 0; axis < kMaxTreeDim; ++axis) {
      origins_[axis].clear();
      centres_[axis].clear();
    }
    served_.clear();
  }

  std::vector<Index> failed;

 private:
  // Gives the stencil to the waiting targets that it suits, and returns whether there were any.
  bool serve(const Vec& middle, const Index* stencil) {
    const double radius = waiting_.size() > 1 ? radius_of(points_, stencil, size_, middle) : 0;
    const auto is_served = [&](Index target) {
      const Vec centre = vec_of(targets_, target);
      if (norm(centre - middle) > kOffCentre * radius) return false;
      served_.push_back(target);
      rows_.push_back(targets_.rows()[target]);
      for (int axis = 0; axis < points_.dim(); ++axis) centres_[axis].push_back(centre[axis]);
      return true;
    };
    const auto first = static_cast<Index>(served_.size());
    waiting_.erase(std::remove_if(waiting_.begin(), waiting_.end(), is_served), waiting_.end());
    if (first == static_cast<Index>(served_.size())) return false;
    starts_.push_back(first);
    stencils_.insert(stencils_.end(), stencil, stencil + size_);
    deepener_.deepen(middle, &stencils_[stencils_.size() - size_]);
    for (int axis = 0; axis < points_.dim(); ++axis) origins_[axis].push_back(middle[axis]);
    return true;
  }

  const StencilPlan tables_;
  const int size_;
  const KdTree &points_, &targets_;
  std::vector<Csr>& matrices_;
  Buffer<double> workspace_;
  NearestSearch search_;
  Deepener deepener_;
  std::vector<Index> waiting_, served_;
  std::vector<Index> starts_, stencils_, rows_, found_;
  std::vector<double> origins_[kMaxTreeDim], centres_[kMaxTreeDim];
  std::vector<StencilHealth> health_;
};

}  // namespace

std::vector<Index> fill_rows(const Plan& plan, const KdTree& points, const KdTree& targets,
                             int sharing, std::vector<Csr>& matrices) {
  std::optional<Clusters> clusters;
  std::optional<KdTree> middles;
  if (sharing > 1 && targets.size() > 0) {
    clusters.emplace(targets, sharing);
    const auto count = static_cast<Offset>(clusters->starts.size() - 1);
    middles.emplace(Points{clusters->middles.data(), count, targets.dim()});
  }
  PerWorker<Filler> fillers;
  std::mutex mutex;
  std::vector<Index> failed;
  const auto fill = [&](Index first, Index count, const Index* stencils, int worker) {
    Filler& filler = fillers.get(worker, plan, points, targets, matrices);
    for (Index position = first; position < first + count; ++position, stencils += plan.size()) {
      if (clusters) {
        const Index* const start = &clusters->starts[middles->rows()[position]];
        filler.add(&clusters->members[start[0]], start[1] - start[0], stencils);
      } else {
        filler.add(&position, 1, stencils);
      }
    }
    filler.solve();
    const std::lock_guard<std::mutex> lock(mutex);
    failed.insert(failed.end(), filler.failed.begin(), filler.failed.end());
    filler.failed.clear();
  };
  for_each_neighborhood(points, clusters ? *middles : targets, plan.size(), fill);
  return failed;
}

}  // namespace scattergrid::detail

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

// The targets in groups that lie close together. Boxes are cut from the cells of their tree, and
// then rounded by Lloyd's iteration, since a target in a far corner needs a stencil of its own.
class Clusters {
 public:
  Clusters(const KdTree& targets, int usual) : members(targets.size()), targets_(targets) {
    std::iota(members.begin(), members.end(), 0);
    const auto& cells = targets.cells();
    for (std::size_t at = 0; at < cells.size();) {
      const KdTree::Cell& cell = cells[at];
      const Index count = cell.end - cell.begin;
      const bool is_cut = cell.span == 1 || count <= kPartsOfCell * usual;
      if (is_cut) cut(cell.begin, cell.end, (count + usual / 2) / usual);
      at += is_cut ? cell.span : 1;
    }
    starts.push_back(targets.size());
    for (int sweep = 0; sweep < kSweeps; ++sweep) regroup();
  }

  KdTree middles() const {
    const int dim = targets_.dim();
    const auto count = static_cast<Offset>(starts.size() - 1);
    Buffer<double> means(count * dim);
    parallel_for(count, [&](Offset i) {
      store(mean_of(targets_, &members[starts[i]], starts[i + 1] - starts[i]), dim,
            &means[i * dim]);
    });
    return KdTree(Points{means.data(), count, dim});
  }

  Buffer<Index> members;  // positions
  Buffer<Index> starts;

 private:
  static constexpr int kPartsOfCell = 8, kSweeps = 2;

  // Moves each target to the cluster whose middle is nearest, and drops any that is left empty.
  void regroup() {
    const KdTree tree = middles();
    Buffer<Index> homes(targets_.size());
    for_each_neighborhood(tree, targets_, 1, [&](Index first, Index count, const Index* near, int) {
      std::copy_n(near, count, &homes[first]);
    });
    std::vector<Index> next(tree.size() + 1);
    for (const Index home : homes) ++next[home + 1];
    std::partial_sum(next.begin(), next.end(), next.begin());
    starts.resize(next.size());
    starts.resize(std::unique_copy(next.begin(), next.end(), starts.begin()) - starts.begin());
    for (Index target = 0; target < targets_.size(); ++target)
      members[next[homes[target]]++] = target;
  }

  void cut(Index begin, Index end, int parts) {
    Index* const own = members.data();
    const int dim = targets_.dim();
    if (parts <= 1) {
      starts.push_back(begin);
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
    const Index middle = begin + (end - begin) * (parts / 2) / parts;
    std::nth_element(own + begin, own + middle, own + end, is_before);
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
    while (!waiting_.empty()) {
      const Vec first = vec_of(targets_, waiting_[0]);
      near_.clear();
      for (const Index target : waiting_) {
        if (norm(vec_of(targets_, target) - first) <= reach_) near_.push_back(target);
      }
      const Vec middle = mean_of(targets_, near_.data(), near_.size());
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
    reach_ = waiting_.size() > 1 ? kOffCentre * radius_of(points_, stencil, size_, middle) : 0;
    const auto is_served = [&](Index target) {
      const Vec centre = vec_of(targets_, target);
      if (norm(centre - middle) > reach_) return false;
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
  double reach_ = 0;  // how far from its middle the last stencil could serve
  std::vector<Index> waiting_, near_, served_;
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
    middles.emplace(clusters->middles());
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

// Weights on a surface. A stencil is projected on a plane near the tangent one, where the surface
// is a height w(x, y). The plane's own weights then differentiate both w and the unknown.
#include <algorithm>
#include <numeric>
#include <stdexcept>

#include "simd/dispatch.hpp"
#include "sparse/reshape.hpp"
#include "sparse/rows.hpp"
#include "surface/surface.hpp"
#include "weights/plan.hpp"
#include "weights/repair.hpp"

namespace scattergrid::detail {
namespace {

constexpr int kTargetsPerTask = 128;
constexpr int kPartials = 6;             // 1, x, y, xx, xy, yy
constexpr int kGrowth[] = {10, 14, 20};  // tenths of the size, in turn

using Jet = std::array<double, kPartials>;

int order_of(const Term& term) { return term.orders[0] + term.orders[1] + term.orders[2]; }

std::vector<Operator> plane_partials(const std::vector<Operator>& operators) {
  int order = 0;
  for (const Operator& op : operators) {
    for (const Term& term : op) order = std::max(order, order_of(term));
  }
  if (order > 2) throw std::invalid_argument("on a surface derivatives go up to the second order");
  std::vector<Operator> partials;
  for (int sum = 0; sum <= order; ++sum) {
    for (int y = 0; y <= sum; ++y) partials.push_back({Term{{sum - y, y, 0}}});
  }
  return partials;
}

// An operator's coefficients on the plane's partials. With the tangents' dual basis d_i,
//   grad u = d_i u_i,   Hess u = d_i d_j (u_ij - w_ij w_k u_k / (1 + |grad w|^2)).
Jet in_plane(const Operator& op, Offset target, const Frame& frame, const Jet& w, double radius) {
  const double slope[] = {w[1], w[2]}, shrink = 1 / (1 + w[1] * w[1] + w[2] * w[2]);
  Vec duals[2];
  for (int i = 0; i < 2; ++i) {
    const double lean = slope[i] * shrink;
    duals[i] = frame.global({(i == 0) - lean * w[1], (i == 1) - lean * w[2], lean}) * (1 / radius);
  }
  Jet jet{};
  for (const Term& term : op) {
    const double factor = term.factor * (term.values ? term.values[target] : 1);
    int axes[2] = {}, order = 0;
    for (int axis = 0; axis < 3; ++axis) {
      for (int k = 0; k < term.orders[axis]; ++k) axes[order++] = axis;
    }
    if (order == 0) jet[0] += factor;
    for (int i = 0; i < 2 && order > 0; ++i) {
      if (order == 1) jet[1 + i] += factor * duals[i][axes[0]];
      for (int j = 0; j < 2 && order == 2; ++j) {
        jet[3 + i + j] += factor * duals[i][axes[0]] * duals[j][axes[1]];
      }
    }
  }
  const double bend = (jet[3] * w[3] + jet[4] * w[4] + jet[5] * w[5]) * shrink;
  for (int i = 0; i < 2; ++i) jet[1 + i] -= bend * slope[i];
  return jet;
}

struct Request {
  const Surface& surface;
  Ghosts ghosts;
  Points targets;
  const Index* homes;
  const std::vector<Operator>& operators;
  const Plan& plan;
};

// One thread's stencils, which it gathers and then solves together.
class Charts {
 public:
  explicit Charts(const Request& request)
      : request_(request), search_(request.surface, request.ghosts) {}

  std::vector<Csr> rows(Offset begin, Offset end) {
    first_ = begin;
    rows_.assign(request_.operators.size(), std::vector<Entries>(end - begin));
    std::vector<Offset> waiting(end - begin);
    std::iota(waiting.begin(), waiting.end(), begin);
    for (const int tenths : kGrowth) {
      size_ = request_.plan.size() * tenths / 10;
      gather(waiting);
      waiting = solve();
    }
    std::vector<Csr> matrices;
    const auto columns = static_cast<Index>(request_.surface.size() + request_.ghosts.points.count);
    for (const auto& own : rows_) matrices.push_back(join_rows(own, columns));
    return matrices;
  }

 private:
  Frame frame_of(Offset target) const {
    return Frame(request_.surface.normals[request_.homes[target]]);
  }

  // A point's own test of roughness covers 30 points, and those of its neighbours cover the rest.
  bool is_smooth() const {
    const Surface& surface = request_.surface;
    const double beyond = std::max(std::sqrt(size_) - std::sqrt(30.0), 0.0);
    return std::none_of(search_.rows.begin(),
                        search_.rows.begin() + 1 + static_cast<int>(beyond * beyond),
                        [&](Index row) { return row < surface.size() && surface.is_rough[row]; });
  }

  void gather(const std::vector<Offset>& waiting) {
    for (auto* list : {&x_, &y_, &heights_, &radii_}) list->clear();
    targets_.clear();
    members_.clear();
    for (const Offset target : waiting) {
      search_.find(vec_at(request_.targets, target), request_.homes[target], size_);
      if (static_cast<int>(search_.rows.size()) < size_ || !is_smooth()) continue;
      const double radius = search_.flatten(frame_of(target));
      if (search_.is_folded()) continue;
      targets_.push_back(target);
      radii_.push_back(radius);
      members_.insert(members_.end(), search_.rows.begin(), search_.rows.end());
      for (const Vec& offset : search_.offsets) {
        x_.push_back(offset.x);
        y_.push_back(offset.y);
        heights_.push_back(offset.z);
      }
    }
  }

  // Returns the targets whose stencils are not sound.
  std::vector<Offset> solve() {
    const auto count = static_cast<int>(targets_.size());
    if (count == 0) return {};
    const StencilPlan tables = request_.plan.tables(size_);
    workspace_.resize(kernels().stencil_workspace(tables));
    numbers_.resize(members_.size());
    std::iota(numbers_.begin(), numbers_.end(), 0);
    weights_.assign(kPartials * members_.size(), 0.0);
    double* outputs[kPartials];
    for (int k = 0; k < kPartials; ++k) outputs[k] = &weights_[k * members_.size()];
    const std::vector<double> zeros(count);
    std::vector<StencilHealth> health(count);
    const Index* const each = numbers_.data();
    const double* const origin = zeros.data();
    kernels().solve_stencils(tables,
                             {count,
                              {x_.data(), y_.data()},
                              each,
                              {origin, origin},
                              nullptr,
                              {origin, origin},
                              each,
                              each,
                              outputs,
                              health.data()},
                             workspace_.data());
    std::vector<Offset> failed;
    for (int i = 0; i < count; ++i) {
      is_healthy(health[i]) ? combine(i, outputs) : failed.push_back(targets_[i]);
    }
    return failed;
  }

  void combine(int i, double* const* partials) {
    const int start = i * size_;
    Jet height;
    for (int k = 0; k < kPartials; ++k) {
      const double* const own = partials[k] + start;
      height[k] = std::inner_product(own, own + size_, &heights_[start], 0.0);
    }
    const Offset target = targets_[i];
    for (std::size_t number = 0; number < rows_.size(); ++number) {
      const Jet jet =
          in_plane(request_.operators[number], target, frame_of(target), height, radii_[i]);
      Entries& row = rows_[number][target - first_];
      row.columns.assign(&members_[start], &members_[start] + size_);
      row.values.assign(size_, 0.0);
      for (int k = 0; k < kPartials; ++k) {
        for (int j = 0; j < size_; ++j) row.values[j] += jet[k] * partials[k][start + j];
      }
    }
  }

  const Request& request_;
  SurfaceSearch search_;
  Offset first_ = 0;
  int size_ = 0;
  std::vector<std::vector<Entries>> rows_;  // by operator and target
  std::vector<Offset> targets_;
  std::vector<Index> members_, numbers_;
  std::vector<double> x_, y_, heights_, radii_, weights_;
  Buffer<double> workspace_;
};

}  // namespace

std::vector<Csr> surface_weights(const Surface& surface, Ghosts ghosts, Points targets,
                                 const Index* homes, const std::vector<Operator>& operators,
                                 const StencilOptions& options) {
  // Too few points leave the rows empty, and are no error.
  const Plan plan({nullptr, Offset{1} << 30, 2}, plane_partials(operators), options);
  const Request request{surface, ghosts, targets, homes, operators, plan};
  std::vector<std::vector<Csr>> pieces((targets.count + kTargetsPerTask - 1) / kTargetsPerTask);
  PerWorker<Charts> charts;
  parallel_ranges(targets.count, kTargetsPerTask, [&](Offset begin, Offset end, int worker) {
    pieces[begin / kTargetsPerTask] = charts.get(worker, request).rows(begin, end);
  });
  std::vector<Csr> matrices;
  for (std::size_t number = 0; number < operators.size(); ++number) {
    std::vector<const Csr*> parts;
    for (const auto& piece : pieces) parts.push_back(&piece[number]);
    matrices.push_back(stack_rows(parts));
    matrices.back().cols = static_cast<Index>(surface.size() + ghosts.points.count);
  }
  return matrices;
}

}  // namespace scattergrid::detail

// Patches of several sizes are fitted around every boundary point, and each point takes its normal
// from the nearby patch that fits best. One that bends round an edge fits badly, so the points
// beside an edge use a patch from their own side.
#include "boundary/normals.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "boundary/along.hpp"
#include "boundary/dense.hpp"
#include "parallel.hpp"

namespace scattergrid::detail {
namespace {

constexpr int kHighestFit = 6;
constexpr double kCreaseCosine = 0.95;  // two good fits that differ by more meet in an edge

// In its own frame and units the patch is z = p(x, y) + c z^2. The last term makes circles,
// spheres and cylinders exact, however few points they have.
class RimPatch {
 public:
  static int terms(int dim, int degree) {
    return (dim == 2 ? degree + 1 : (degree + 1) * (degree + 2) / 2) + (degree > 1);
  }

  void fit(Points points, Index centre, const Index* members, int count, int degree) {
    degree_ = degree;
    dim_ = points.dim;
    origin_ = vec_at(points, centre);
    std::vector<Vec> offsets;
    for (int i = 0; i < count; ++i) offsets.push_back(vec_at(points, members[i]) - origin_);
    radius_ = 0;
    for (const Vec& offset : offsets) radius_ = std::max(radius_, norm(offset));
    Vec mean;
    for (Vec& offset : offsets) mean = mean + (offset = offset * (1 / radius_)) * (1.0 / count);
    std::array<Vec, 3> spread;
    for (const Vec& offset : offsets) {
      for (int k = 0; k < 3; ++k) spread[k] = spread[k] + (offset - mean) * (offset - mean)[k];
    }
    if (dim_ == 2) spread[2].z = 10.0 * count;  // makes the unused axis y
    const Axes axes = principal_axes(spread);
    frame_ = axes.vectors;

    std::vector<double> heights(count);
    std::vector<std::vector<double>> columns(terms(dim_, degree), heights);
    for (int i = 0; i < count; ++i) {
      const Vec local = in_frame(offsets[i]);
      heights[i] = local[0];
      for_each_term(local, [&](int term, double value, const Vec&) { columns[term][i] = value; });
      // On a plane the last column would be nothing but rounding.
      if (degree > 1) columns.back()[i] *= std::abs(local[0]) > 1e-7;
    }
    coefficients_ = least_squares(columns, heights);
    // Points along a line fit every plane through it, and a large c makes two sheets.
    bool is_doubtful = axes.values[1] < 1e-2 * axes.values[dim_ - 1];
    double sum = 0;
    for (int i = 0; i < count; ++i) {
      double gap = -heights[i];
      for (std::size_t j = 0; j < columns.size(); ++j) gap += coefficients_[j] * columns[j][i];
      sum += gap * gap;
      is_doubtful |= degree > 1 && coefficients_.back() * heights[i] > 0.4;
    }
    misfit_ = std::sqrt(sum) + is_doubtful;
  }

  // Returns about how many radians the normal may be off by.
  double normal_at(const Vec& point, Vec& normal) const {
    const Vec local = in_frame((point - origin_) * (1 / radius_));
    double level = -local[0];
    Vec gradient{-1, 0, 0};
    for_each_term(local, [&](int term, double value, const Vec& slope) {
      level += coefficients_[term] * value;
      gradient = gradient + slope * coefficients_[term];
    });
    normal = unit(frame_[0] * gradient.x + frame_[1] * gradient.y + frame_[2] * gradient.z);
    if (square(local) > 3) return INFINITY;
    return (misfit_ + std::abs(level) + 1e-9) * (1 + 10 * square(local));
  }

 private:
  Vec in_frame(const Vec& a) const {
    return {dot(frame_[0], a), dot(frame_[1], a), dot(frame_[2], a)};
  }

  template <class Visit>
  void for_each_term(const Vec& local, Visit&& visit) const {
    double x[kHighestFit + 2] = {0, 1}, y[kHighestFit + 2] = {0, 1};  // power k is at k + 1
    for (int k = 2; k <= degree_ + 1; ++k) {
      x[k] = x[k - 1] * local[1];
      y[k] = y[k - 1] * local[2];
    }
    int term = 0;
    for (int j = 0; j <= (dim_ == 3 ? degree_ : 0); ++j) {
      for (int i = 0; i + j <= degree_; ++i) {
        visit(term++, x[i + 1] * y[j + 1], Vec{0, i * x[i] * y[j + 1], j * x[i + 1] * y[j]});
      }
    }
    if (degree_ > 1) visit(term, local[0] * local[0], Vec{2 * local[0], 0, 0});
  }

  int dim_ = 0, degree_ = 0;
  double radius_ = 0, misfit_ = 0;
  Vec origin_;
  std::array<Vec, 3> frame_;  // z, x, y
  std::vector<double> coefficients_;
};

struct Estimate {
  Vec normal;
  double error = INFINITY;
  double rival_error = INFINITY;  // of the best fit that disagrees

  void offer(const Vec& other, double other_error) {
    if (!(other_error < INFINITY)) return;
    if (std::abs(dot(normal, other)) < kCreaseCosine) {
      rival_error = other_error < error ? error : std::min(rival_error, other_error);
    }
    if (other_error < error) {
      normal = other;
      error = other_error;
    }
  }

  bool is_clear() const { return error < 0.3 && rival_error > 20 * error; }
};

int patch_size(int dim, int degree) {
  const int terms = RimPatch::terms(dim, degree);
  return dim == 2 ? (terms + 2) | 1 : terms * 3 / 2 + 3;
}

// How many patches around it a point chooses from.
int patch_choices(int dim, int degree) { return (dim - 1) * patch_size(dim, degree) + 4; }

void offer_patches(Points boundary, const Buffer<Index>& nearest, int degree,
                   std::vector<Estimate>& estimates) {
  const int size = patch_size(boundary.dim, degree);
  const Offset stride = nearest.size() / boundary.count;
  const auto has_patch = [&](Offset row) {
    return row >= 0 && nearest[row * stride + size - 1] >= 0;
  };
  std::vector<RimPatch> patches(boundary.count);
  const auto fit = [&](Offset row) {
    if (!has_patch(row)) return;
    patches[row].fit(boundary, static_cast<Index>(row), &nearest[row * stride], size, degree);
  };
  parallel_for(boundary.count, fit, 64);
  const auto choose = [&](Offset row) {
    for (int k = 0; k < patch_choices(boundary.dim, degree); ++k) {
      const Index centre = nearest[row * stride + k];
      if (!has_patch(centre)) continue;
      Vec normal;
      const double error = patches[centre].normal_at(vec_at(boundary, row), normal);
      estimates[row].offer(normal, error);
    }
  };
  parallel_for(boundary.count, choose, 64);
}

}  // namespace

Buffer<double> fit_normals(Points boundary, const Index* facets, Offset count, int degree) {
  const int dim = boundary.dim;
  if (dim != 2 && dim != 3) throw std::invalid_argument("facets need points in 2D or 3D");
  if (boundary.count == 0) return {};
  std::vector<int> degrees;
  for (const int fitted : {1, 2, 4, kHighestFit}) {
    if (fitted <= degree + 2 * (dim == 2) + 1) degrees.push_back(fitted);
  }
  const Buffer<Index> nearest =
      nearest_along(boundary, facets, count, patch_choices(dim, degrees.back()));
  std::vector<Estimate> estimates(boundary.count);
  for (const int fitted : degrees) offer_patches(boundary, nearest, fitted, estimates);

  Buffer<double> normals(boundary.count * dim);
  for (Offset row = 0; row < boundary.count; ++row) {
    for (int axis = 0; axis < dim; ++axis) {
      normals[row * dim + axis] = estimates[row].is_clear() * estimates[row].normal[axis];
    }
  }
  return normals;
}

}  // namespace scattergrid::detail

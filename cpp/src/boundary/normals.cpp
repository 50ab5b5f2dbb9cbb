// Patches of several sizes are fitted around every boundary point, and each point takes its normal
// from the nearby patch that fits best. One that bends round an edge fits badly, so the points
// beside an edge use a patch from their own side.
#include "boundary/normals.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/QR>
#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "boundary/along.hpp"
#include "parallel.hpp"

namespace scattergrid::detail {
namespace {

using Eigen::Vector3d;

constexpr int kMostDegree = 6;
constexpr double kCreaseCosine = 0.95;  // two good fits that differ by more meet in an edge

Vector3d padded(Points points, Offset row) {
  Vector3d point = Vector3d::Zero();
  std::copy_n(points[row], points.dim, point.data());
  return point;
}

// In its own frame and units the patch is z = p(x, y) + c z^2. The last term makes circles,
// spheres and cylinders exact, however few points they have.
class Patch {
 public:
  static int terms(int dim, int degree) {
    return (dim == 2 ? degree + 1 : (degree + 1) * (degree + 2) / 2) + (degree > 1);
  }

  void fit(Points points, Index centre, const Index* members, int count, int degree) {
    degree_ = degree;
    dim_ = points.dim;
    origin_ = padded(points, centre);
    Eigen::Matrix3Xd offsets(3, count);
    for (int i = 0; i < count; ++i) offsets.col(i) = padded(points, members[i]) - origin_;
    radius_ = offsets.colwise().norm().maxCoeff();
    offsets /= radius_;
    const Eigen::Matrix3Xd centred = offsets.colwise() - offsets.rowwise().mean();
    Eigen::Matrix3d spread = centred.lazyProduct(centred.transpose());
    if (dim_ == 2) spread(2, 2) = 10.0 * count;  // makes the unused axis y
    const Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> axes(spread);
    frame_ = axes.eigenvectors().transpose();  // rows: z, x, y

    Eigen::MatrixXd system(count, terms(dim_, degree));
    Eigen::VectorXd heights(count);
    for (int i = 0; i < count; ++i) {
      const Vector3d local = frame_ * offsets.col(i);
      heights[i] = local[0];
      for_each_term(local,
                    [&](int term, double value, const Vector3d&) { system(i, term) = value; });
      // On a plane the last column would be nothing but rounding.
      if (degree > 1) system(i, system.cols() - 1) *= std::abs(local[0]) > 1e-7;
    }
    const Eigen::ColPivHouseholderQR<Eigen::MatrixXd> factors(system);
    coefficients_ = factors.solve(heights);
    misfit_ = (system * coefficients_ - heights).norm();
    // Points along a line fit every plane through it, and a large c makes two sheets.
    const bool is_flat = axes.eigenvalues()[1] < 1e-2 * axes.eigenvalues()[dim_ - 1];
    const bool is_folded = degree > 1 && (coefficients_.tail(1)[0] * heights).maxCoeff() > 0.4;
    if (is_flat || is_folded) misfit_ += 1;
  }

  // Returns about how many radians the normal may be off by.
  double normal_at(const Vector3d& point, Vector3d& normal) const {
    const Vector3d local = frame_ * (point - origin_) / radius_;
    double level = -local[0];
    Vector3d gradient(-1, 0, 0);
    for_each_term(local, [&](int term, double value, const Vector3d& slope) {
      level += coefficients_[term] * value;
      gradient += coefficients_[term] * slope;
    });
    normal = (frame_.transpose() * gradient).normalized();
    if (local.squaredNorm() > 3) return INFINITY;
    return (misfit_ + std::abs(level) + 1e-9) * (1 + 10 * local.squaredNorm());
  }

 private:
  template <class Visit>
  void for_each_term(const Vector3d& local, Visit&& visit) const {
    double x[kMostDegree + 2] = {0, 1}, y[kMostDegree + 2] = {0, 1};  // power k is at k + 1
    for (int k = 2; k <= degree_ + 1; ++k) {
      x[k] = x[k - 1] * local[1];
      y[k] = y[k - 1] * local[2];
    }
    int term = 0;
    for (int j = 0; j <= (dim_ == 3 ? degree_ : 0); ++j) {
      for (int i = 0; i + j <= degree_; ++i) {
        visit(term++, x[i + 1] * y[j + 1], Vector3d(0, i * x[i] * y[j + 1], j * x[i + 1] * y[j]));
      }
    }
    if (degree_ > 1) visit(term, local[0] * local[0], Vector3d(2 * local[0], 0, 0));
  }

  int dim_ = 0, degree_ = 0;
  double radius_ = 0, misfit_ = 0;
  Vector3d origin_;
  Eigen::Matrix3d frame_;
  Eigen::VectorXd coefficients_;
};

struct Estimate {
  Vector3d normal = Vector3d::Zero();
  double error = INFINITY;
  double rival_error = INFINITY;  // of the best fit that disagrees

  void offer(const Vector3d& other, double other_error) {
    if (!(other_error < INFINITY)) return;
    if (std::abs(normal.dot(other)) < kCreaseCosine) {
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
  const int terms = Patch::terms(dim, degree);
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
  std::vector<Patch> patches(boundary.count);
  const auto fit = [&](Offset row) {
    if (!has_patch(row)) return;
    patches[row].fit(boundary, static_cast<Index>(row), &nearest[row * stride], size, degree);
  };
  parallel_for(boundary.count, fit, 64);
  const auto choose = [&](Offset row) {
    for (int k = 0; k < patch_choices(boundary.dim, degree); ++k) {
      const Index centre = nearest[row * stride + k];
      if (!has_patch(centre)) continue;
      Vector3d normal;
      const double error = patches[centre].normal_at(padded(boundary, row), normal);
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
  for (const int fitted : {1, 2, 4, kMostDegree}) {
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

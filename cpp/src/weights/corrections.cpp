#include "weights/corrections.hpp"

#include <algorithm>
#include <numeric>

#include "sparse/rows.hpp"

namespace scattergrid::detail {
namespace {

using Exponents = std::array<int, 3>;

constexpr int kMostDegree = 12;
constexpr double kIndependent = 1e-7;  // what must be left of a monomial beside the earlier ones

constexpr double kLargestQuadratic = 0.1;  // the norm of a correction that is fitted past a hazard
constexpr double kMostGrowth = 1.5;        // of a wide pool's volume, over that in an even wedge

double inner(const double* a, const double* b, int count) {
  double sums[8] = {};  // several, so that no addition waits for the last
  int i = 0;
  for (; i + 8 <= count; i += 8) {
    for (int k = 0; k < 8; ++k) sums[k] += a[i + k] * b[i + k];
  }
  return std::inner_product(a + i, a + count, b + i, std::accumulate(sums, sums + 8, 0.0));
}

class Fitter {
 public:
  Fitter(const Scene& scene, const Hazard* hazards, int degree, int wide_pool, double largest)
      : scene_(scene), hazards_(hazards), largest_(largest), sight_(scene) {
    const int dim = scene.points.dim;
    for (int sum = 0; sum <= std::min(degree, kMostDegree); ++sum) {
      for (int z = 0; z <= (dim > 2 ? sum : 0); ++z) {
        for (int y = 0; y <= sum - z; ++y) exponents_.push_back({sum - y - z, y, z});
      }
      ends_.push_back(static_cast<int>(exponents_.size()));
    }
    sample_size_ = 5 * ends_.back() / 2;
    wide_pool_ = std::max(wide_pool, 2 * sample_size_);
  }

  // Returns the degree.
  int correct(Index centre, Index begin, Index end, const std::vector<DefectPart>& defects,
              std::vector<Entries>& rows) {
    const bool is_safe = find_pool(centre);
    if (!is_safe) {
      if (worst_ == kCramped) return 1;
      if (hazards_[centre] != kSingular) list_pool(centre, wide_pool_);
      if (worst_ == kCramped) return 1;
    }
    choose_sample(is_safe ? sample_size_ : 4 * ends_[2]);
    int degree = factor(is_safe ? static_cast<int>(ends_.size()) - 1 : 2);
    const double limit = is_safe ? largest_ : kLargestQuadratic;
    if (degree < 2) return 1;
    // With the monomials Q R at the sample, the weights for a defect t are Q R^-T t.
    const int width = ends_[degree];
    moments_.assign(static_cast<std::size_t>(end - begin) * width, 0);
    for (Index row = begin; row < end; ++row) {
      double* const t = &moments_[(row - begin) * width];
      for (const auto& [orders, factors] : defects) {
        for (Offset k = factors->offsets[row]; k < factors->offsets[row + 1]; ++k) {
          add_monomials(vec_at(scene_.points, factors->columns[k]), orders, factors->values[k], t,
                        width, 1);
        }
      }
      for (int j = 0; j < width; ++j) t[j] = (t[j] - inner(qr(j), t, j)) / diagonal_[j];
      const double most2 = limit * limit;
      while (degree > 1 && !(inner(t, t, ends_[degree]) <= most2)) --degree;
    }
    for (Index row = begin; degree > 1 && row < end; ++row) {
      Entries& entries = rows[row];
      for (const Index position : sample_) entries.add(scene_.tree.rows()[position], 0);
      std::copy_n(&moments_[(row - begin) * width], ends_[degree], entries.values.data());
      for (int j = ends_[degree] - 1; j >= 0; --j) reflect(j, entries.values.data());
    }
    return degree;
  }

 private:
  int size() const { return static_cast<int>(sample_.size()); }
  // Above the diagonal a column is R's, and from there on it is the normal of a mirror.
  double* qr(int column) { return &qr_[column * size()]; }

  void reflect(int mirror, double* vector) {
    const double* const normal = qr(mirror);
    const double share = inner(normal + mirror, vector + mirror, size() - mirror);
    for (int i = mirror, end = size(); i < end; ++i) vector[i] -= share * normal[i];
  }

  void list_pool(Index centre, int count) {
    origin_ = vec_at(scene_.points, centre);
    sight_.find_nearest(origin_, vec_at(scene_.eyes, centre), count, false, pool_);
    offsets_.clear();
    for (const Index position : pool_) {
      offsets_.push_back(scene_.point_at(position) - origin_);
      worst_ = std::max(worst_, hazards_[scene_.tree.rows()[position]]);
    }
  }

  // Returns whether a fit of the full degree is safe.
  bool find_pool(Index centre) {
    const bool is_singular = hazards_[centre] == kSingular;
    const int wanted = is_singular ? wide_pool_ : 3 * sample_size_ / 2;
    if ((worst_ = hazards_[centre]) == kCramped) return false;
    list_pool(centre, wanted);
    if (worst_ > hazards_[centre]) return false;
    if (!is_singular) return true;
    if (static_cast<int>(pool_.size()) < wanted) return false;
    // In a wedge of even spacing, eight times the nodes fill eight times the volume.
    const double growth = norm(offsets_.back()) / norm(offsets_[wanted / 8]);
    return std::pow(growth, scene_.points.dim) < 8 * kMostGrowth;
  }

  // Takes from the pool, one after another, the node that is farthest from those taken.
  void choose_sample(int count) {
    gaps_.assign(pool_.size(), INFINITY);
    sample_.clear();
    std::size_t next = 0;
    while (size() < std::min<int>(count, pool_.size())) {
      sample_.push_back(pool_[next]);
      const Vec taken = offsets_[next];
      double widest = -1;
      for (std::size_t k = 0; k < pool_.size(); ++k) {
        gaps_[k] = std::min(gaps_[k], square(offsets_[k] - taken));
        if (gaps_[k] <= widest * (1 + 1e-7)) continue;  // a tie goes to the nearer
        widest = gaps_[k];
        next = k;
      }
    }
    radius_ = offsets_.empty() ? 0 : norm(offsets_.back());
  }

  // Adds factor times a derivative of each of the first monomials.
  void add_monomials(const Vec& point, const Exponents& orders, double factor, double* sums,
                     int count, int stride) const {
    double along[3][kMostDegree + 1] = {};
    for (int axis = 0; axis < 3; ++axis) {
      const double x = (point - origin_)[axis] / radius_;
      double value = 1;
      for (int k = 1; k <= orders[axis]; ++k) value *= k / radius_;
      for (int power = orders[axis]; power < static_cast<int>(ends_.size()); ++power) {
        along[axis][power] = value;
        value *= x * (power + 1) / (power + 1 - orders[axis]);
      }
    }
    for (int j = 0; j < count; ++j) {
      const auto [x, y, z] = exponents_[j];
      sums[j * stride] += factor * along[0][x] * along[1][y] * along[2][z];
    }
  }

  // Householder's QR. Returns the highest degree that the sample determines.
  int factor(int degree) {
    while (degree > 0 && 4 * ends_[degree] > 3 * size()) --degree;
    if (degree < 2 || !(radius_ > 0)) return 1;
    qr_.assign(static_cast<std::size_t>(ends_[degree]) * size(), 0);
    diagonal_.resize(ends_[degree]);
    for (int i = 0; i < size(); ++i) {
      add_monomials(scene_.point_at(sample_[i]), {}, 1, &qr_[i], ends_[degree], size());
    }
    for (int j = 0; j < ends_[degree]; ++j) {
      double* const column = qr(j);
      for (int k = 0; k < j; ++k) reflect(k, column);
      const double length = std::sqrt(inner(column + j, column + j, size() - j));
      if (!(length > kIndependent))
        return exponents_[j][0] + exponents_[j][1] + exponents_[j][2] - 1;
      diagonal_[j] = -std::copysign(length, column[j]);
      column[j] -= diagonal_[j];
      const double scale = 1 / std::sqrt(-diagonal_[j] * column[j]);
      for (int i = j; i < size(); ++i) column[i] *= scale;
    }
    return degree;
  }

  const Scene& scene_;
  const Hazard* const hazards_;
  const double largest_;
  int sample_size_, wide_pool_;
  Sight sight_;
  std::vector<Exponents> exponents_;
  std::vector<int> ends_;  // how many monomials there are up to each degree
  Hazard worst_ = 0;       // in the pool
  Vec origin_;
  double radius_ = 0;
  std::vector<Index> pool_, sample_;
  std::vector<Vec> offsets_;
  std::vector<double> gaps_, qr_, diagonal_, moments_;
};

}  // namespace

Corrections fit_corrections(const Scene& scene, const Buffer<Index>& centres,
                            const Buffer<Index>& starts, const std::vector<DefectPart>& defects,
                            const Hazard* hazards, int degree, int wide_pool, double largest) {
  std::vector<Entries> rows(starts.back());
  Buffer<Index> degrees(centres.size());
  parallel_ranges(centres.size(), 8, [&](Offset begin, Offset end, int) {
    Fitter fitter(scene, hazards, degree, wide_pool, largest);
    for (Offset k = begin; k < end; ++k) {
      degrees[k] = fitter.correct(centres[k], starts[k], starts[k + 1], defects, rows);
    }
  });
  return {join_rows(rows, scene.tree.size()), std::move(degrees)};
}

}  // namespace scattergrid::detail

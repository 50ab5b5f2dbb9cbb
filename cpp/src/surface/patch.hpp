// A piece of a surface as a polynomial height over a plane.
#pragma once

#include <vector>

#include "domain/vec.hpp"

namespace scattergrid::detail {

// Two unit vectors in a plane, and its unit normal.
struct Frame {
  explicit Frame(const Vec& normal)
      : first(unit(cross(normal, std::abs(normal.x) < 0.6 ? Vec{1, 0, 0} : Vec{0, 1, 0}))),
        second(cross(normal, first)),
        third(normal) {}

  Vec local(const Vec& offset) const {
    return {dot(offset, first), dot(offset, second), dot(offset, third)};
  }
  Vec global(const Vec& a) const { return first * a.x + second * a.y + third * a.z; }

  Vec first, second, third;
};

// The cross product within the plane of x and y.
inline double turn(const Vec& a, const Vec& b) { return a.x * b.y - a.y * b.x; }

// The unit normal of the plane that fits some points best.
Vec flattest_direction(const Vec* points, int count);

// How far the points are from lying on a line: 0 if they do, and 1/4 if they fill a disk.
double breadth(const Vec* points, int count);

// z = p(x, y) by weighted least squares, for points within about 1 of the origin.
class Patch {
 public:
  static constexpr int kMostDegree = 8;
  static constexpr int kMostTerms = (kMostDegree + 1) * (kMostDegree + 2) / 2;

  struct Height {
    double value, along_x, along_y;
  };

  explicit Patch(int degree) : degree_(degree), terms_((degree + 1) * (degree + 2) / 2) {}

  int terms() const { return terms_; }
  // Returns the least pivot over its diagonal entry, which is near 0 if p is not determined.
  double fit(const std::vector<Vec>& points, const std::vector<double>& weights);
  Height at(double x, double y) const;
  void list_monomials(double x, double y, double* values) const;

  // A functional, given by its `moments` on the monomials, as weights on the points of the fit.
  void weigh(const double* moments, const std::vector<double>& weights, double* result) const;

 private:
  void solve(double* vector) const;

  int degree_, terms_;
  std::vector<double> basis_;              // the monomials at each point
  double factor_[kMostTerms][kMostTerms];  // Cholesky's, of the normal equations
  double coefficients_[kMostTerms];
};

}  // namespace scattergrid::detail

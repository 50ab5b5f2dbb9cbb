// Points and directions in space. In the plane, z is zero.
#pragma once

#include <cmath>

#include "scattergrid/points.hpp"

namespace scattergrid::detail {

struct Vec {
  double x = 0, y = 0, z = 0;

  double operator[](int axis) const { return axis == 0 ? x : axis == 1 ? y : z; }
  Vec operator+(const Vec& b) const { return {x + b.x, y + b.y, z + b.z}; }
  Vec operator-(const Vec& b) const { return {x - b.x, y - b.y, z - b.z}; }
  Vec operator*(double factor) const { return {x * factor, y * factor, z * factor}; }
  bool operator==(const Vec& b) const { return x == b.x && y == b.y && z == b.z; }
};

inline double dot(const Vec& a, const Vec& b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
inline double square(const Vec& a) { return dot(a, a); }
inline double norm(const Vec& a) { return std::sqrt(square(a)); }

inline Vec cross(const Vec& a, const Vec& b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

// Zero stays zero.
inline Vec unit(const Vec& a) {
  const double length = norm(a);
  return length > 0 ? a * (1 / length) : a;
}

inline Vec vec_at(Points points, Offset row) {
  const double* const p = points[row];
  return {p[0], points.dim > 1 ? p[1] : 0, points.dim > 2 ? p[2] : 0};
}

inline void store(const Vec& a, int dim, double* out) {
  for (int axis = 0; axis < dim; ++axis) out[axis] = a[axis];
}

// A squared length, changed in the seventh digit by the direction. Equal distances are then put in
// an order that depends on neither the units nor the order of the rows.
inline double untied_square(const Vec& offset) {
  const double length2 = square(offset);
  return length2 + 1e-7 * std::sqrt(length2) * dot(offset, {0.381966, 0.754878, 0.569840});
}

}  // namespace scattergrid::detail

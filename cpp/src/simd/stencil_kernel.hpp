// RBF-FD weights, one stencil to a lane.
//
// The weights solve  A w + P v = a,  P^T w = b,  with n nodes and l polynomials. Elimination with
// row pivoting turns P into a unit lower trapezoid [L1; L2] and so splits the nodes into l pivots
// and n - l free nodes. With W = L2 L1^-1 the constraint reads  w1 = w0 - W^T w2,  w0 = L1^-T b,
// and what is left for w2 is definite:
//
//   S w2 = a2 - T w0 - W (a1 - U^T w0),   S = A22 - T W^T - W T^T,   T = A21 - W U,
//
// where U is the strict upper triangle of A11 = U + U^T. That is about 5.5 l^3 flops for n = 2 l,
// against 18 l^3 for an LU of the whole system, and nearly all of it in small matrix products.
#pragma once

#include "simd/kernels.hpp"
#include "simd/lanes.hpp"

namespace scattergrid::detail {
namespace {

constexpr int kTile = 3;          // 9 sums and 4 operands fit the 16 registers of AVX2
constexpr int kRows = 6;          // whose dot products with one vector are summed side by side
constexpr int kSides = 4;         // right sides that are solved in one pass over the factors
constexpr double kTiny = 1e-200;  // added to r^2, so that r = 0 needs no branch

using Tile = Lane[kTile][kTile];

inline int whole_tiles(int count) { return (count + kTile - 1) / kTile * kTile; }

struct Matrix {
  Lane* data;
  int stride;

  Lane* operator[](int row) const { return data + static_cast<std::ptrdiff_t>(row) * stride; }
};

#define SCATTERGRID_OVER_TILE(r, c)                       \
  _Pragma("GCC unroll 3") for (int r = 0; r < kTile; ++r) \
      _Pragma("GCC unroll 3") for (int c = 0; c < kTile; ++c)
#define SCATTERGRID_OVER_ROWS(r) _Pragma("GCC unroll 6") for (int r = 0; r < kRows; ++r)
#define SCATTERGRID_OVER_SIDES(c) _Pragma("GCC unroll 4") for (int c = 0; c < Sides; ++c)

// tile[r][c] -= the sum over s in [begin, end) of a[i + r][s] * b[j + c][s], or * b[s][j + c].
template <bool TransposeB = true>
__attribute__((always_inline)) inline void subtract_product(Tile& tile, Matrix a, int i, Matrix b,
                                                            int j, int begin, int end) {
  for (int s = begin; s < end; ++s) {
    SCATTERGRID_OVER_TILE(r, c) {
      tile[r][c] -= a[i + r][s] * (TransposeB ? b[j + c][s] : b[s][j + c]);
    }
  }
}

inline Lane dot(const Lane* a, const Lane* b, int count) {
  Lane even{}, odd{};
  int s = 0;
  for (; s + 1 < count; s += 2) {
    even += a[s] * b[s];
    odd += a[s + 1] * b[s + 1];
  }
  if (s < count) even += a[s] * b[s];
  return even + odd;
}

// sums[r] -= the sum over s < count of rows[r][s] * vector[s].
__attribute__((always_inline)) inline void subtract_rows(Lane (&sums)[kRows], Matrix rows,
                                                         const Lane* vector, int count) {
  for (int s = 0; s < count; ++s) SCATTERGRID_OVER_ROWS(r) sums[r] -= rows[r][s] * vector[s];
}

inline void multiply(const Lane* a, const Lane* b, Lane* product, int count) {
  for (int s = 0; s < count; ++s) product[s] = a[s] * b[s];
}

// sums[c] -= the sum over s < count of row[s] * sides[s][c].
template <int Sides>
__attribute__((always_inline)) inline void subtract_dots(Lane (&sums)[Sides], const Lane* row,
                                                         const Lane* sides, int count) {
  Lane odd[Sides] = {};
  int s = 0;
  for (; s + 1 < count; s += 2) {
    SCATTERGRID_OVER_SIDES(c) {
      sums[c] -= row[s] * sides[s * Sides + c];
      odd[c] += row[s + 1] * sides[(s + 1) * Sides + c];
    }
  }
  if (s < count) SCATTERGRID_OVER_SIDES(c) sums[c] -= row[s] * sides[s * Sides + c];
  SCATTERGRID_OVER_SIDES(c) sums[c] -= odd[c];
}

// sides[s][c] -= row[s] * factors[c], for s < count.
template <int Sides>
__attribute__((always_inline)) inline void subtract_outer(Lane* sides, const Lane* row,
                                                          const Lane (&factors)[Sides], int count) {
  for (int s = 0; s < count; ++s) {
    const Lane entry = row[s];
    SCATTERGRID_OVER_SIDES(c) sides[s * Sides + c] -= entry * factors[c];
  }
}

// factor * x^exponent by squaring.
inline Lane times_power(Lane factor, Lane x, int exponent) {
  for (;; x *= x) {
    if (exponent & 1) factor *= x;
    if ((exponent >>= 1) == 0) return factor;
  }
}

inline void swap_in_lane(Lane& a, Lane& b, int lane) {
  double* first = reinterpret_cast<double*>(&a) + lane;
  double* second = reinterpret_cast<double*>(&b) + lane;
  const double held = *first;
  *first = *second;
  *second = held;
}

inline int widest_band(const StencilPlan& plan) {
  int widest = 0;
  for (int j = 1; j < plan.monomial_count; ++j) {
    if (j - plan.monomials[j].parent > widest) widest = j - plan.monomials[j].parent;
  }
  return widest;
}

// Rows and columns are padded to whole tiles. Padding starts as zero and stays zero, but for the
// diagonal of S.
struct Workspace {
  Workspace(const StencilPlan& plan, Lane* memory)
      : base(memory),
        n(plan.size),
        l(plan.monomial_count),
        m(n - l),
        lp(whole_tiles(l)),
        mp(whole_tiles(m)),
        x(take(3, lp + mp + kRows)),
        basis(take(lp + mp + kRows, lp)),
        steps(take(l, widest_band(plan) + 1)),
        jets(take(plan.jet_count + kRows, lp)),
        directions(take(3, n)),
        a11(take(lp, lp)),
        t(take(mp, lp)),
        s(take(mp, mp)),
        vectors(take(5, lp + mp + kRows)),
        sides(take(2, kSides * n)) {}

  Matrix take(int rows, int columns) {
    const Matrix matrix{base ? base + used : nullptr, columns};
    used += static_cast<std::size_t>(rows) * columns;
    return matrix;
  }

  Lane* base;
  std::size_t used = 0;
  int n, l, m, lp, mp;
  Matrix x;           // centred and scaled coordinates, by axis
  Matrix basis;       // [L1; L2], and then [L1; W]
  Matrix steps;       // for each polynomial: its inverse pivot, and then its multipliers
  Matrix jets;        // Taylor coefficients of the basis at the target
  Matrix directions;  // unit vectors from the nodes to the target
  Matrix a11, t, s, vectors;
  Matrix sides;  // a, and b or w, of several right sides, interleaved
};

template <int Dim>
class StencilSolver : Workspace {
 public:
  StencilSolver(const StencilPlan& plan, const StencilBatch& batch, Lane* memory)
      : Workspace(plan, memory), plan_(plan), batch_(batch), sign_(plan.phs % 4 == 3 ? 1 : -1) {}

  // The lanes past the end of the batch repeat its last stencil, and a lane that runs out of
  // targets repeats its last one. Returns whether all the stencils are regular.
  bool run(int first) {
    int ends[kLanes];
    for (int lane = 0; lane < kLanes; ++lane) {
      const int i = member_[lane] = first + lane < batch_.count ? first + lane : batch_.count - 1;
      target_[lane] = batch_.starts ? batch_.starts[i] : i;
      ends[lane] = batch_.starts ? batch_.starts[i + 1] : i + 1;
    }
    gather();
    const Lane polynomial = factor_polynomials();
    find_lagrange_basis();
    project();
    const Lane radial = factor_projection();
    int most = 0;
    for (int lane = 0; lane < kLanes; ++lane) most = larger(most, ends[lane] - target_[lane]);
    const int width = most > 1 ? kSides : 1;
    int left = most * plan_.output_count, formed = 0;
    bool is_regular = true;
    for (bool has_more = true; has_more;) {
      look_from_targets();
      const Lane surround = plan_.surround ? measure_surround() : splat(1.0);
      for (int output = 0; output < plan_.output_count; ++output) {
        form_right_side(output, formed++, width);
        if (--left > 0 && formed < width) continue;
        width == 1 ? solve<1>() : solve<kSides>();
        for (int side = 0; side < formed; ++side) scatter(side, width);
        formed = 0;
      }
      has_more = false;
      for (int lane = 0; lane < kLanes; ++lane) {
        batch_.health[target_[lane]] = {polynomial[lane], radial[lane], surround[lane]};
        is_regular &= polynomial[lane] > 1e-12 && radial[lane] > 0;
        if (target_[lane] + 1 == ends[lane]) continue;
        ++target_[lane];
        has_more = true;
      }
    }
    return is_regular;
  }

 private:
  Lane* place() const { return vectors[0]; }  // where each node stood before pivoting
  Lane* column() const { return vectors[1]; }
  Lane* distances() const { return vectors[2]; }
  Lane* powers() const { return vectors[3]; }
  Lane* angular() const { return vectors[4]; }
  Matrix lagrange() const { return {basis[l], lp}; }

  void gather() {
    for (int lane = 0; lane < kLanes; ++lane) {
      const Index* stencil = batch_.stencils + static_cast<std::ptrdiff_t>(member_[lane]) * n;
      for (int axis = 0; axis < Dim; ++axis) {
        const double* nodes = batch_.nodes[axis];
        const double origin = batch_.origins[axis][member_[lane]];
        double* target = reinterpret_cast<double*>(x[axis]) + lane;
        for (int i = 0; i < n; ++i) target[i * kLanes] = nodes[stencil[i]] - origin;
      }
    }
    Lane radius2 = splat(kTiny);
    for (int i = 0; i < n; ++i) {
      radius2 = larger(radius2, squared_length(x, i));
      place()[i] = splat(static_cast<double>(i));
    }
    inverse_radius_ = inverse_root(radius2);
    for (int axis = 0; axis < Dim; ++axis) {
      for (int i = 0; i < n; ++i) x[axis][i] *= inverse_radius_;
    }
  }

  // Looks along the axes and the diagonals, both ways. Any empty half-space gives less than 1/2.
  Lane measure_surround() const {
    constexpr double k2 = 0.7071067811865476, k3 = 0.5773502691896258;
    static constexpr double kLines[13][3] = {
        {1, 0, 0},     {0, 1, 0},     {k2, k2, 0},   {k2, -k2, 0}, {0, 0, 1},
        {k2, 0, k2},   {k2, 0, -k2},  {0, k2, k2},   {0, k2, -k2}, {k3, k3, k3},
        {k3, k3, -k3}, {k3, -k3, k3}, {k3, -k3, -k3}};
    constexpr int kCount = Dim == 1 ? 1 : Dim == 2 ? 4 : 13;
    Lane ahead[kCount] = {}, behind[kCount] = {};
    for (int i = 0; i < n; ++i) {
      for (int line = 0; line < kCount; ++line) {
        Lane cosine{};
        for (int axis = 0; axis < Dim; ++axis) cosine += kLines[line][axis] * directions[axis][i];
        ahead[line] = larger(ahead[line], cosine);
        behind[line] = smaller(behind[line], cosine);
      }
    }
    Lane least = splat(1.0);
    for (int line = 0; line < kCount; ++line)
      least = smaller(least, smaller(ahead[line], -behind[line]));
    return least;
  }

  static Lane squared_length(Matrix by_axis, int i) {
    Lane r2 = splat(kTiny);
    for (int axis = 0; axis < Dim; ++axis) r2 += by_axis[axis][i] * by_axis[axis][i];
    return r2;
  }

  // Column j starts as a coordinate times the finished column of its parent, not as a monomial.
  // It then vanishes on the earlier pivots already, so only a narrow band is left to eliminate.
  // Returns the smallest pivot.
  Lane factor_polynomials() {
    Lane smallest = splat(1.0);
    for (int i = 0; i < n; ++i) basis[i][0] = splat(1.0);
    Lane* const values = column();
    for (int j = 1; j < l; ++j) {
      const int parent = plan_.monomials[j].parent;
      const int axis = plan_.monomials[j].axis;
      const Lane* const coordinate = x[axis];
      Lane* const multipliers = steps[j] + 1;
      multipliers[0] = coordinate[parent];
      for (int i = parent + 1; i < j; ++i) {
        multipliers[i - parent] =
            coordinate[i] * basis[i][parent] - dot(basis[i] + parent, multipliers, i - parent);
      }
      Lane pivot{}, pivot_size{}, pivot_row = splat(static_cast<double>(j)), row = pivot_row;
      eliminate_band(j, values);
      for (int i = j; i < n; ++i, row += 1.0) {
        const Lane value = values[i];
        const Lane size = magnitude(value);
        pivot = size > pivot_size ? value : pivot;
        pivot_row = size > pivot_size ? row : pivot_row;
        pivot_size = larger(size, pivot_size);
      }
      smallest = smaller(pivot_size, smallest);
      const Lane inverse = steps[j][0] = 1.0 / (pivot_size > 0.0 ? pivot : splat(1.0));
      for (int i = j; i < n; ++i) basis[i][j] = values[i] * inverse;
      exchange_rows(j, pivot_row);
    }
    return smallest;
  }

  // Column j from row j on, before it is scaled. The rows are padded for the last few.
  void eliminate_band(int j, Lane* values) const {
    const int parent = plan_.monomials[j].parent;
    const Lane* const coordinate = x[plan_.monomials[j].axis];
    const Lane* const multipliers = steps[j] + 1;
    for (int i = j; i < n; i += kRows) {
      const Matrix band{basis[i] + parent, lp};
      Lane sums[kRows];
      SCATTERGRID_OVER_ROWS(r) sums[r] = coordinate[i + r] * band[r][0];
      subtract_rows(sums, band, multipliers, j - parent);
      SCATTERGRID_OVER_ROWS(r) values[i + r] = sums[r];
    }
  }

  void exchange_rows(int j, Lane pivot_row) {
    for (int lane = 0; lane < kLanes; ++lane) {
      const int i = static_cast<int>(pivot_row[lane]);
      Lane* const upper = basis[j];
      Lane* const lower = basis[i];
      for (int k = 1; k <= j; ++k) swap_in_lane(upper[k], lower[k], lane);
      for (int axis = 0; axis < Dim; ++axis) swap_in_lane(x[axis][j], x[axis][i], lane);
      swap_in_lane(place()[j], place()[i], lane);
    }
  }

  // W = L2 L1^-1, in place.
  void find_lagrange_basis() {
    const Matrix w = lagrange();
    for (int i = 0; i < mp; i += kTile) {
      for (int j = lp - kTile; j >= 0; j -= kTile) {
        Tile tile;
        SCATTERGRID_OVER_TILE(r, c) tile[r][c] = w[i + r][j + c];
        subtract_product<false>(tile, w, i, basis, j, j + kTile, l);
        const Lane l10 = j + 1 < l ? basis[j + 1][j] : Lane{};
        const Lane l20 = j + 2 < l ? basis[j + 2][j] : Lane{};
        const Lane l21 = j + 2 < l ? basis[j + 2][j + 1] : Lane{};
        for (int r = 0; r < kTile; ++r) {
          tile[r][1] -= tile[r][2] * l21;
          tile[r][0] -= tile[r][2] * l20 + tile[r][1] * l10;
        }
        SCATTERGRID_OVER_TILE(r, c) w[i + r][j + c] = tile[r][c];
      }
    }
  }

  // The radial function from node i to `count` nodes, signed so that S is positive definite.
  void fill_radial(Lane* row, int i, int first, int count) const {
    Lane from[Dim];
    const Lane* to[Dim];
    for (int axis = 0; axis < Dim; ++axis) {
      from[axis] = x[axis][i];
      to[axis] = x[axis] + first;
    }
    const auto distance2 = [&](int j) {
      Lane r2 = splat(kTiny);
      for (int axis = 0; axis < Dim; ++axis) {
        r2 += (to[axis][j] - from[axis]) * (to[axis][j] - from[axis]);
      }
      return r2;
    };
    const int phs = plan_.phs;
    if (phs == 3) {
      for (int j = 0; j < count; ++j) {
        const Lane r2 = distance2(j);
        row[j] = root(r2) * r2;
      }
      return;
    }
    for (int j = 0; j < count; ++j) {
      const Lane r2 = distance2(j);
      row[j] = root(r2) * times_power(splat(sign_), r2, phs / 2);
    }
  }

  // T = A21 - W U. The lower triangle of a11 holds U^T.
  void project() {
    const Matrix w = lagrange();
    for (int i = 1; i < l; ++i) fill_radial(a11[i], i, 0, i);
    for (int i = 0; i < mp; i += kTile) {
      for (int r = i; r < i + kTile && r < m; ++r) fill_radial(t[r], l + r, 0, l);
      for (int j = 0; j < lp; j += kTile) {
        Tile tile;
        SCATTERGRID_OVER_TILE(r, c) tile[r][c] = t[i + r][j + c];
        subtract_product(tile, w, i, a11, j, 0, j + kTile - 1);
        SCATTERGRID_OVER_TILE(r, c) t[i + r][j + c] = tile[r][c];
      }
    }
  }

  // Forms S and its Cholesky factor tile by tile, with the diagonal inverted. Returns the
  // smallest pivot.
  Lane factor_projection() {
    const Matrix w = lagrange();
    Lane smallest = splat(1.0);
    const auto invert = [&](Lane pivot) {
      smallest = pivot > 0.0 ? smaller(pivot, smallest) : Lane{};
      return inverse_root(pivot > kTiny ? pivot : splat(1.0));
    };
    for (int i = 0; i < mp; i += kTile) {
      for (int r = i; r < i + kTile; ++r) {
        if (r < m) fill_radial(s[r], l + r, l, r);
        s[r][r] = splat(r < m ? 0.0 : 1.0);
      }
      for (int j = 0; j <= i; j += kTile) {
        Tile tile;
        SCATTERGRID_OVER_TILE(r, c) tile[r][c] = s[i + r][j + c];
        subtract_product(tile, t, i, w, j, 0, l);
        subtract_product(tile, w, i, t, j, 0, l);
        subtract_product(tile, s, i, s, j, 0, j);
        if (j == i) {
          const Lane d0 = invert(tile[0][0]);
          const Lane c10 = tile[1][0] * d0, c20 = tile[2][0] * d0;
          const Lane d1 = invert(tile[1][1] - c10 * c10);
          const Lane c21 = (tile[2][1] - c20 * c10) * d1;
          s[i][i] = d0;
          s[i + 1][i] = c10;
          s[i + 1][i + 1] = d1;
          s[i + 2][i] = c20;
          s[i + 2][i + 1] = c21;
          s[i + 2][i + 2] = invert(tile[2][2] - c20 * c20 - c21 * c21);
          continue;
        }
        for (int r = 0; r < kTile; ++r) {
          const Lane c0 = tile[r][0] * s[j][j];
          const Lane c1 = (tile[r][1] - c0 * s[j + 1][j]) * s[j + 1][j + 1];
          s[i + r][j] = c0;
          s[i + r][j + 1] = c1;
          s[i + r][j + 2] =
              (tile[r][2] - c0 * s[j + 2][j] - c1 * s[j + 2][j + 1]) * s[j + 2][j + 2];
        }
      }
    }
    return smallest;
  }

  // Fills `directions` and `distances`, and `jets` by the same steps that made the basis.
  void look_from_targets() {
    Lane centre[Dim];
    for (int axis = 0; axis < Dim; ++axis) {
      Lane shift{};
      for (int lane = 0; lane < kLanes; ++lane) {
        shift[lane] = batch_.centres[axis][target_[lane]] - batch_.origins[axis][member_[lane]];
      }
      centre[axis] = shift * inverse_radius_;
      for (int i = 0; i < n; ++i) directions[axis][i] = centre[axis] - x[axis][i];
    }
    for (int i = 0; i < n; ++i) {
      const Lane r2 = squared_length(directions, i), inverse_r = inverse_root(r2);
      distances()[i] = r2 * inverse_r;
      for (int axis = 0; axis < Dim; ++axis) directions[axis][i] *= inverse_r;
    }
    powers_order_ = -1;
    jets[0][0] = splat(1.0);
    for (int j = 1; j < l; ++j) {
      const int parent = plan_.monomials[j].parent;
      const int axis = plan_.monomials[j].axis;
      for (int k = 0; k < plan_.jet_count; k += kRows) {
        Lane sums[kRows];
        SCATTERGRID_OVER_ROWS(r) {
          const int lower = k + r < plan_.jet_count ? plan_.monomials[k + r].divided[axis] : -1;
          sums[r] = centre[axis] * jets[k + r][parent] + (lower < 0 ? Lane{} : jets[lower][parent]);
        }
        subtract_rows(sums, {jets[k] + parent, lp}, steps[j] + 1, j - parent);
        SCATTERGRID_OVER_ROWS(r) jets[k + r][j] = sums[r] * steps[j][0];
      }
    }
  }

  // Writes a and b as one of `width` interleaved right sides.
  void form_right_side(int output, int side, int width) {
    Lane* const a = sides[0] + side;
    Lane* const b = sides[1] + side;
    for (int i = 0; i < n; ++i) a[i * width] = b[i * width] = Lane{};
    for (int lane = 0; lane < kLanes; ++lane) {
      rows_[side][lane] =
          batch_.weights[output] + static_cast<std::ptrdiff_t>(batch_.slots[target_[lane]]) * n;
    }
    for (int k = 0; k < plan_.term_count; ++k) {
      const WeightedPartial& term = plan_.terms[k];
      if (term.output != output) continue;
      Lane factor = splat(term.factor);
      for (int lane = 0; term.values && lane < kLanes; ++lane) {
        factor[lane] *= term.values[batch_.numbers[target_[lane]]];
      }
      const Partial& partial = term.partial;
      for (int order = 0; order < partial.order; ++order) factor *= inverse_radius_;
      const Lane scaled = factor * partial.factorial;
      for (int j = 0; j < l; ++j) b[j * width] += scaled * jets[partial.monomial][j];
      add_radial_derivative(partial, factor * sign_, a, width);
    }
  }

  void add_radial_derivative(const Partial& partial, Lane factor, Lane* a, int width) {
    Lane* const radial = powers();
    if (powers_order_ != partial.order) {
      const int exponent = plan_.phs - (powers_order_ = partial.order);
      for (int i = 0; i < n; ++i) radial[i] = times_power(splat(1.0), distances()[i], exponent);
    }
    for (int p = 0; p < partial.piece_count; ++p) {
      const RadialPiece& piece = partial.pieces[p];
      const Lane scaled = factor * piece.coefficient;
      const Lane* values = radial;
      for (int axis = 0; axis < Dim; ++axis) {
        for (int power = 0; power < piece.powers[axis]; ++power, values = angular()) {
          multiply(values, directions[axis], angular(), n);
        }
      }
      for (int i = 0, count = n; i < count; ++i) a[i * width] += scaled * values[i];
    }
  }

  // Several right sides share each pass over the factors, which outgrow the nearest caches.
  template <int Sides>
  void solve() {
    const Matrix w = lagrange();
    Lane* const a = sides[0];
    Lane* const w1 = sides[1];
    Lane* const w2 = w1 + l * Sides;
    Lane own[Sides];
    for (int j = l - 1; j > 0; --j) {
      SCATTERGRID_OVER_SIDES(c) own[c] = w1[j * Sides + c];
      subtract_outer(w1, basis[j], own, j);
    }
    for (int j = 1; j < l; ++j) {
      SCATTERGRID_OVER_SIDES(c) own[c] = a[j * Sides + c];
      subtract_dots(own, a11[j], w1, j);
      SCATTERGRID_OVER_SIDES(c) a[j * Sides + c] = own[c];
    }
    for (int i = 0; i < m; ++i) {
      SCATTERGRID_OVER_SIDES(c) own[c] = a[(l + i) * Sides + c];
      subtract_dots(own, t[i], w1, l);
      subtract_dots(own, w[i], a, l);
      subtract_dots(own, s[i], w2, i);
      SCATTERGRID_OVER_SIDES(c) w2[i * Sides + c] = own[c] * s[i][i];
    }
    for (int i = m - 1; i >= 0; --i) {
      SCATTERGRID_OVER_SIDES(c) own[c] = w2[i * Sides + c] *= s[i][i];
      subtract_outer(w2, s[i], own, i);
      subtract_outer(w1, w[i], own, l);
    }
  }

  void scatter(int side, int width) const {
    for (int lane = 0; lane < kLanes; ++lane) {
      double* const row = rows_[side][lane];
      const double* const places = reinterpret_cast<const double*>(place()) + lane;
      const double* const values = reinterpret_cast<const double*>(sides[1] + side) + lane;
      for (int i = 0; i < n; ++i) {
        row[static_cast<int>(places[i * kLanes])] = values[i * width * kLanes];
      }
    }
  }

  const StencilPlan& plan_;
  const StencilBatch& batch_;
  const double sign_;
  int member_[kLanes];  // the stencil of each lane
  int target_[kLanes];
  double* rows_[kSides][kLanes];  // where the weights of each right side go
  int powers_order_ = -1;         // of the derivatives whose power of the distance is in powers()
  Lane inverse_radius_;
};

#undef SCATTERGRID_OVER_TILE
#undef SCATTERGRID_OVER_ROWS
#undef SCATTERGRID_OVER_SIDES

std::size_t stencil_workspace(const StencilPlan& plan) {
  return Workspace(plan, nullptr).used * kLanes;
}

template <int Dim>
void solve_stencils_in(const StencilPlan& plan, const StencilBatch& batch, double* workspace) {
  const std::size_t bytes = stencil_workspace(plan) * sizeof(double);
  __builtin_memset(workspace, 0, bytes);
  StencilSolver<Dim> solver(plan, batch, reinterpret_cast<Lane*>(workspace));
  for (int first = 0; first < batch.count; first += kLanes) {
    // A singular stencil can overflow, and 0 * inf would leave NaN in the padding for the next.
    if (!solver.run(first)) __builtin_memset(workspace, 0, bytes);
  }
}

void solve_stencils(const StencilPlan& plan, const StencilBatch& batch, double* workspace) {
  if (plan.dim == 1) solve_stencils_in<1>(plan, batch, workspace);
  if (plan.dim == 2) solve_stencils_in<2>(plan, batch, workspace);
  if (plan.dim == 3) solve_stencils_in<3>(plan, batch, workspace);
}

}  // namespace
}  // namespace scattergrid::detail

#include "weights/plan.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>

namespace scattergrid::detail {
namespace {

using std::to_string;

constexpr int kMaxDegree = 12;
constexpr int kMaxSize = 1000;
// In spacings. Less leaves weak diagonals, and more adds to the truncation error. Up to degree 4
// the nearest nodes reach so far, at the default size.
constexpr double kDepthPerDegree = 1.07;

void require(bool condition, const std::string& message) {
  if (!condition) throw std::invalid_argument(message);
}

int total(const std::array<int, 3>& exponents) {
  return exponents[0] + exponents[1] + exponents[2];
}

double factorial(int n) { return n < 2 ? 1 : n * factorial(n - 1); }

// With s = r^2 / 2, differentiating f(s) n times along x gives the sum over k <= n / 2 of
// n! / (k! (n - 2k)! 2^k) x^(n - 2k) f^(n - k)(s), and the j-th derivative of r^m by s is
// m (m - 2) ... (m - 2j + 2) r^(m - 2j).
std::vector<RadialPiece> differentiate_spline(const std::array<int, 3>& orders, int phs) {
  std::vector<RadialPiece> pieces;
  int k[3];
  for (k[0] = 0; 2 * k[0] <= orders[0]; ++k[0]) {
    for (k[1] = 0; 2 * k[1] <= orders[1]; ++k[1]) {
      for (k[2] = 0; 2 * k[2] <= orders[2]; ++k[2]) {
        RadialPiece piece{1, {}};
        for (int axis = 0; axis < 3; ++axis) {
          piece.powers[axis] = orders[axis] - 2 * k[axis];
          piece.coefficient *= factorial(orders[axis]) / (1 << k[axis]) /
                               (factorial(k[axis]) * factorial(piece.powers[axis]));
        }
        for (int j = 0; j < total(orders) - k[0] - k[1] - k[2]; ++j) {
          piece.coefficient *= phs - 2 * j;
        }
        pieces.push_back(piece);
      }
    }
  }
  return pieces;
}

}  // namespace

Plan::Plan(Points points, const std::vector<Operator>& operators, const StencilOptions& options,
           bool is_deep)
    : degree_(options.degree), depth_(is_deep ? kDepthPerDegree * (degree_ - 1) : 0) {
  require(points.dim <= 3, "weights need points of shape (N, 1), (N, 2) or (N, 3), not (N, " +
                               to_string(points.dim) + ")");
  require(degree_ >= 0 && degree_ <= kMaxDegree,
          "degree must be from 0 to " + to_string(kMaxDegree) + ", not " + to_string(degree_));
  require(options.phs > 0 && options.phs % 2 == 1,
          "phs must be a positive odd number, not " + to_string(options.phs));
  require(options.phs <= 2 * degree_ + 1, "phs=" + to_string(options.phs) +
                                              " needs a degree of at least " +
                                              to_string(options.phs / 2) + "; lower phs");
  tables_.dim = points.dim;
  tables_.phs = options.phs;
  tables_.surround = options.surround;
  list_monomials();

  const int polynomials = tables_.monomial_count;
  const int size = tables_.size = options.size == 0 ? 2 * polynomials : options.size;
  const std::string task = "degree " + to_string(degree_) + " in " + to_string(points.dim) + "D";
  require(size >= polynomials && size <= kMaxSize,
          "stencil_size must be from " + to_string(polynomials) + " to " + to_string(kMaxSize) +
              " for " + task + ", not " + to_string(size));
  require(size <= points.count, "too few nodes: a stencil of " + task + " takes " +
                                    to_string(size) + ", and there are " + to_string(points.count) +
                                    "; add nodes, or lower the degree or stencil_size");

  tables_.jet_count = 1;
  for (const Operator& op : operators) {
    for (const Term& term : op) add_term(term, tables_.output_count);
    ++tables_.output_count;
  }
  tables_.terms = terms_.data();
  tables_.term_count = static_cast<int>(terms_.size());
}

// In graded lexicographic order, which multiplying by a coordinate preserves.
void Plan::list_monomials() {
  const int dim = tables_.dim;
  for (int sum = 0; sum <= degree_; ++sum) {
    for (int z = 0; z <= (dim > 2 ? sum : 0); ++z) {
      for (int y = 0; y <= (dim > 1 ? sum - z : 0); ++y) exponents_.push_back({sum - y - z, y, z});
    }
  }
  for (const Exponents& exponents : exponents_) {
    Monomial monomial{-1, 0, {}};
    for (int axis = 0; axis < 3; ++axis) {
      Exponents lower = exponents;
      monomial.divided[axis] = --lower[axis] < 0 ? -1 : find_monomial(lower);
      if (monomial.divided[axis] > monomial.parent) {
        monomial.parent = monomial.divided[axis];
        monomial.axis = axis;
      }
    }
    monomials_.push_back(monomial);
  }
  tables_.monomials = monomials_.data();
  tables_.monomial_count = static_cast<int>(monomials_.size());
}

int Plan::find_monomial(const Exponents& exponents) const {
  return static_cast<int>(std::find(exponents_.begin(), exponents_.end(), exponents) -
                          exponents_.begin());
}

void Plan::add_term(const Term& term, int output) {
  double weight = 1;
  for (int axis = 0; axis < 3; ++axis) {
    require(term.orders[axis] >= 0 && term.orders[axis] <= (axis < tables_.dim ? kMaxDegree : 0),
            "a derivative has order " + to_string(term.orders[axis]) + " along axis " +
                to_string(axis) + ", in " + to_string(tables_.dim) + "D");
    weight *= factorial(term.orders[axis]);
  }
  const int order = total(term.orders);
  const std::string needs = "a derivative of order " + to_string(order) + " needs ";
  require(order <= degree_,
          needs + "a degree of at least " + to_string(order) + ", not " + to_string(degree_));
  require(order < tables_.phs, needs + "a smoother spline: pass phs=" + to_string((order + 1) | 1));
  require(std::isfinite(term.factor), "an operator's coefficient must be finite");

  const int monomial = find_monomial(term.orders);
  tables_.jet_count = std::max(tables_.jet_count, monomial + 1);
  const auto& pieces = pieces_.emplace_back(differentiate_spline(term.orders, tables_.phs));
  const Partial partial{order, monomial, weight, pieces.data(), static_cast<int>(pieces.size())};
  terms_.push_back({partial, output, term.factor, term.values});
}

}  // namespace scattergrid::detail

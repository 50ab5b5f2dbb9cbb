// The monomials up to a degree, and the moments and coefficients that go with them.
//
// They are listed by ascending degree, so the list for a lower degree is the start of this one.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "domain/vec.hpp"

namespace scattergrid::detail::cut {

class Monomials {
 public:
  Monomials(int dim, int degree);

  int dim() const { return dim_; }
  int degree() const { return degree_; }
  int size() const { return static_cast<int>(terms_.size()); }
  int size_up_to(int degree) const { return find({degree + 1, 0, 0}); }
  int degree_of(int term) const { return terms_[term].degree; }
  int exponent(int term, int axis) const { return terms_[term].exponents[axis]; }

  // The term with one power less along an axis; for an exponent of zero, the constant.
  int lowered(int term, int axis) const { return terms_[term].lowered[axis]; }

  void evaluate(const Vec& point, double* values) const {
    if (dim_ == 3 && degree_ == 2) {  // the usual case, without the loads and stores of the loop
      const auto [x, y, z] = point;
      const double all[] = {1, x, y, z, x * x, x * y, y * y, x * z, y * z, z * z};
      std::copy(all, all + 10, values);
      return;
    }
    const double x[3] = {point.x, point.y, point.z};
    values[0] = 1;
    for (int k = 1, count = size(); k < count; ++k) {
      values[k] = values[steps_[k].source] * x[steps_[k].axis];
    }
  }

  // From moments about a point to those about that point plus `offset`.
  void shift_moments(double* moments, const Vec& offset) const;

  // The same for the coefficients of a polynomial.
  void shift_coefficients(double* coefficients, const Vec& offset) const;

  // Adds the moments of a measure times a polynomial of `count` terms, as far as they are known.
  void add_product(const double* moments, const double* coefficients, int count, double* sum) const;

 private:
  struct Term {
    std::array<int, 3> exponents, lowered;
    int degree;
  };
  struct Step {
    int target, source, axis;
  };
  struct Product {
    int first, second, result;
  };

  int find(const std::array<int, 3>& exponents) const;

  int dim_, degree_;
  std::vector<Term> terms_;
  std::vector<Step> steps_;        // each term is an earlier one times a coordinate
  std::vector<Step> shifts_;       // Horner's scheme for a Taylor shift, axis by axis
  std::vector<Product> products_;  // by ascending first factor
};

}  // namespace scattergrid::detail::cut

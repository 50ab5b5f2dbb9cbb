// Checks a request for weights and turns it into the tables that the stencil kernel reads.
#pragma once

#include <vector>

#include "scattergrid/weights.hpp"
#include "simd/kernels.hpp"

namespace scattergrid::detail {

class Plan {
 public:
  Plan(Points points, const std::vector<Operator>& operators, const StencilOptions& options,
       bool is_deep = false);
  Plan(const Plan&) = delete;
  Plan& operator=(const Plan&) = delete;

  int degree() const { return degree_; }
  // In spacings: how far in a stencil by a boundary must reach. With 0 it is the nearest nodes.
  double depth() const { return depth_; }
  int size() const { return tables_.size; }
  int outputs() const { return tables_.output_count; }

  // For stencils of `size` nodes. The result points into this object.
  StencilPlan tables(int size) const {
    StencilPlan sized = tables_;
    sized.size = size;
    return sized;
  }

 private:
  using Exponents = std::array<int, 3>;

  void list_monomials();
  int find_monomial(const Exponents& exponents) const;
  void add_term(const Term& term, int output);

  int degree_;
  double depth_;
  StencilPlan tables_{};
  std::vector<Exponents> exponents_;
  std::vector<Monomial> monomials_;
  std::vector<WeightedPartial> terms_;
  std::vector<std::vector<RadialPiece>> pieces_;
};

}  // namespace scattergrid::detail

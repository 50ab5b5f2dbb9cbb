#include "cells/gauss.hpp"

#include <cmath>
#include <utility>

namespace scattergrid::detail::cut {

// Newton's method on the Legendre polynomial, from Chebyshev's points.
std::vector<GaussPoint> interval_rule(int degree) {
  const int count = degree / 2 + 1;
  std::vector<GaussPoint> rule;
  for (int k = 0; k < count; ++k) {
    double x = std::cos(std::acos(-1.0) * (k + 0.75) / (count + 0.5)), slope = 1;
    for (int step = 0; step < 8; ++step) {
      double value = x, before = 1;
      for (int n = 2; n <= count; ++n) {
        before = std::exchange(value, ((2 * n - 1) * x * value - (n - 1) * before) / n);
      }
      slope = count * (x * value - before) / (x * x - 1);
      x -= value / slope;
    }
    rule.push_back({(1 - x) / 2, 0, 1 / ((1 - x * x) * slope * slope)});
  }
  return rule;
}

std::vector<GaussPoint> triangle_rule(int degree) {
  std::vector<GaussPoint> rule;
  const auto add_orbit = [&](double a, double weight) {
    rule.push_back({a, a, weight});
    rule.push_back({a, 1 - 2 * a, weight});
    rule.push_back({1 - 2 * a, a, weight});
  };
  if (degree <= 2) {
    add_orbit(1.0 / 6, 1.0 / 6);
  } else if (degree <= 4) {  // the six points of Strang and Fix
    const double spread = std::sqrt(38 - 44 * std::sqrt(0.4));
    const double excess = std::sqrt(213125 - 53320 * std::sqrt(10.0));
    add_orbit((8 - std::sqrt(10.0) + spread) / 18, (620 + excess) / 7440);
    add_orbit((8 - std::sqrt(10.0) - spread) / 18, (620 - excess) / 7440);
  } else {  // a square, with one side collapsed
    for (const GaussPoint& a : interval_rule(degree + 1)) {
      for (const GaussPoint& b : interval_rule(degree)) {
        rule.push_back({a.s, (1 - a.s) * b.s, a.weight * b.weight * (1 - a.s)});
      }
    }
  }
  return rule;
}

}  // namespace scattergrid::detail::cut

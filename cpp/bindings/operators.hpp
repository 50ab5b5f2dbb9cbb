// Operators as Python passes them.
#pragma once

#include <optional>
#include <tuple>

#include "convert.hpp"
#include "scattergrid/weights.hpp"

namespace scattergrid::bindings {

using PythonTerm = std::tuple<std::array<int, 3>, double, std::optional<Array<double>>>;
using PythonOperators = std::vector<std::vector<PythonTerm>>;

inline std::vector<Operator> as_operators(const PythonOperators& operators, Offset targets) {
  std::vector<Operator> converted;
  for (const auto& terms : operators) {
    Operator& op = converted.emplace_back();
    for (const auto& [orders, factor, values] : terms) {
      op.push_back({orders, factor, values ? sized(*values, targets) : nullptr});
    }
  }
  return converted;
}

}  // namespace scattergrid::bindings

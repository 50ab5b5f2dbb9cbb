#include "surface/bridges.hpp"

#include <algorithm>

namespace scattergrid::detail {
namespace {

class Judge {
 public:
  Judge(const Fans& fans, const bool* marked, const Buffer<Choice>& choices)
      : fans_(fans), marked_(marked), choices_(choices) {}

  bool keeps(Index a, Index b, Index c) const {
    if (refuses(b, a) || refuses(c, a)) return false;
    // Three boundary points have the outside between them, with few exceptions.
    if (!marked_[a] || !marked_[b] || !marked_[c]) return true;
    return is_inside(a, b, c) || is_inside(b, c, a) || is_inside(c, a, b);
  }

 private:
  template <class Test>
  auto count(Index row, Test&& test) const {
    return std::count_if(fans_.begin(row), fans_.end(row),
                         [&](const Fans::Side& side) { return test(side[0], side[1]); });
  }

  // A guess must not reach a parallel sheet whose own fans leave it out. Noise can pass
  // for such a sheet at one point, but not at its neighbours too.
  bool refuses(Index other, Index row) const {
    return choices_[row].kind == Kind::kGuessed && choices_[other].kind == Kind::kPeeled &&
           std::abs(dot(choices_[row].normal, choices_[other].normal)) > 0.95 &&
           !count(other, [&](Index a, Index b) { return a == row || b == row; }) &&
           count(other, [&](Index a, Index) { return choices_[a].kind == Kind::kPeeled; }) > 2;
  }

  bool is_cut_off(Index row) const {
    return marked_[row] &&
           !count(row, [&](Index a, Index b) { return !marked_[a] || !marked_[b]; });
  }

  // Whether the tip is a corner with the interior behind the other two, or lies within a patch of
  // marked points.
  bool is_inside(Index tip, Index first, Index second) const {
    if (!is_cut_off(tip)) return false;
    const auto leads_in = [&](Index a, Index b) {
      return (a == second && !marked_[b]) || (b == second && !marked_[a]);
    };
    return count(first, leads_in) || count(tip, [&](Index a, Index) { return is_cut_off(a); }) > 1;
  }

  const Fans& fans_;
  const bool* const marked_;
  const Buffer<Choice>& choices_;
};

}  // namespace

Fans without_bridges(const Fans& fans, const bool* marked, const Buffer<Choice>& choices) {
  const Judge judge(fans, marked, choices);
  Fans kept{Buffer<Offset>(1, 0), {}};
  kept.sides.reserve(fans.sides.size());
  for (Index row = 0; row < static_cast<Index>(choices.size()); ++row) {
    std::copy_if(fans.begin(row), fans.end(row), std::back_inserter(kept.sides),
                 [&](const Fans::Side& side) { return judge.keeps(row, side[0], side[1]); });
    kept.offsets.push_back(kept.sides.size());
  }
  return kept;
}

}  // namespace scattergrid::detail

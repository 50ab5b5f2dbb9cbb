#include "parallel.hpp"
#include "placement/node_index.hpp"
#include "placement/placement.hpp"

namespace scattergrid::detail::placement {
namespace {

constexpr double kAlike = 0.7;  // the cosine between the normals of one sheet at two nearby nodes

// Whether two nodes are on the two sides of a gap or a wall. The tip of a wedge has both its sides
// as sheets, and so is not apart from a node on either.
template <int Dim>
bool are_apart(const Vector<Dim>* first, const Vector<Dim>* second, int count) {
  bool opposed = false;
  for (int turn = 0; turn < 2; ++turn, std::swap(first, second)) {
    bool has_own = false;
    for (int i = 0; i < count; ++i) {
      bool is_shared = first[i] == Vector<Dim>{};
      for (int j = 0; j < count; ++j) {
        is_shared |= cosine<Dim>(first[i], second[j]) > kAlike;
        opposed |= cosine<Dim>(first[i], second[j]) < kOpposed;
      }
      has_own |= !is_shared;
    }
    if (!has_own) return false;
  }
  return opposed;
}

}  // namespace

template <int Dim>
std::vector<Index> thin(const Region<Dim>& region, const Sites<Dim>& sites, double closest,
                        const std::vector<Vector<Dim>>& sheets) {
  NodeIndex<Dim> index(region, sites.spacing);
  const int count = sites.size() ? static_cast<int>(sheets.size() / sites.size()) : 0;
  std::vector<Index> keepers(sites.size());
  for (Index row = 0; row < sites.size(); ++row) {
    if (row % 4096 == 0) check_interrupt();
    double least = HUGE_VAL;
    keepers[row] = row;
    const auto consider = [&](Index other, const Vector<Dim>&, double square) {
      const Vector<Dim>* const all = sheets.data();
      if (square >= least) return;
      if (square > 0 &&
          are_apart<Dim>(all + Offset{row} * count, all + Offset{other} * count, count))
        return;
      least = square;
      keepers[row] = other;
    };
    index.for_each_within(sites.points[row], closest * sites.spacing[row], consider);
    if (keepers[row] == row) index.insert(sites.points[row], row);
  }
  return keepers;
}

template std::vector<Index> thin<2>(const Region<2>&, const Sites<2>&, double,
                                    const std::vector<Vector<2>>&);
template std::vector<Index> thin<3>(const Region<3>&, const Sites<3>&, double,
                                    const std::vector<Vector<3>>&);

}  // namespace scattergrid::detail::placement

// An advancing front after Slak and Kosec (2019), run in waves.
//
// Each node tries a pattern of directions, one step away, and keeps the trials that are a step from
// all other nodes. A trial needs no spacing of its own until it takes its turn, so a whole wave is
// probed at once, and a node costs about one evaluation.
#include <algorithm>
#include <cmath>
#include <cstring>
#include <random>

#include "parallel.hpp"
#include "placement/node_index.hpp"
#include "placement/placement.hpp"

namespace scattergrid::detail::placement {
namespace {

constexpr double kPi = 3.14159265358979323846;
constexpr int kPatterns = 256;

// Left to itself, GCC does not vectorise the test of the trials, which is most of the work in 3D.
constexpr int kLanes = 4;
using Floats = float __attribute__((vector_size(kLanes * sizeof(float))));
using Flags = std::int32_t __attribute__((vector_size(kLanes * sizeof(float))));

// The distributions of <random> differ between standard libraries; the engine does not.
double uniform(std::mt19937_64& random) { return (random() >> 11) * 0x1p-53; }

// Two unit vectors that are orthogonal to each other and to a unit `normal`.
std::array<Vector<3>, 2> tangents(const Vector<3>& normal) {
  const auto [x, y, z] = normal;
  const double sign = std::copysign(1.0, z);
  const double scale = -1 / (sign + z);
  return {{{1 + sign * x * x * scale, sign * x * y * scale, -sign * x},
           {x * y * scale, sign + y * y * scale, -y}}};
}

// Evenly spread unit vectors, randomly turned, in a space of `Span` dimensions.
template <int Span>
struct Pattern {
  static constexpr int kSize = Span == 2 ? 24 : 64;
  // In spacings. Measured: it leaves one node to each square or cube of side 1.
  static constexpr double kStep = Span == 2 ? 0.945 : 0.93;

  explicit Pattern(std::mt19937_64& random) {
    const double phase = 2 * kPi * uniform(random);
    if constexpr (Span == 2) {
      const double turn = (random() & 1 ? 2 : -2) * kPi / kSize;
      for (int k = 0; k < kSize; ++k) {
        along[0][k] = static_cast<float>(std::cos(phase + k * turn));
        along[1][k] = static_cast<float>(std::sin(phase + k * turn));
      }
    } else {
      const auto on_sphere = [](double height, double angle) {
        const double ring = std::sqrt(1 - height * height);
        return Vector<3>{ring * std::cos(angle), ring * std::sin(angle), height};
      };
      const double latitude = 2 * uniform(random) - 1;
      const Vector<3> pole = on_sphere(latitude, 2 * kPi * uniform(random));
      const auto [east, north] = tangents(pole);
      const double golden_angle = kPi * (3 - std::sqrt(5.0));
      for (int k = 0; k < kSize; ++k) {
        const auto [x, y, z] = on_sphere(1 - (2 * k + 1.0) / kSize, phase + k * golden_angle);
        for (int axis = 0; axis < 3; ++axis) {
          along[axis][k] = static_cast<float>(x * east[axis] + y * north[axis] + z * pole[axis]);
        }
      }
    }
  }

  float along[Span][kSize];
};

// The trials of one node, and which of them are still free.
template <int Dim, int Span>
class Trials {
 public:
  static constexpr int kSize = Pattern<Span>::kSize;

  Trials(const Pattern<Span>& pattern, const Sites<Dim>& nodes, Index node, double longest_step)
      : center_(nodes.points[node]),
        step_(std::min(Pattern<Span>::kStep * nodes.spacing[node], longest_step)) {
    if constexpr (Span == Dim) {
      std::memcpy(along_, pattern.along, sizeof along_);
    } else {
      const auto [east, north] = tangents(nodes.normals[node]);
      for (int axis = 0; axis < Dim; ++axis) {
        for (int k = 0; k < kSize; ++k) {
          along_[axis][k / kLanes][k % kLanes] = static_cast<float>(
              pattern.along[0][k] * east[axis] + pattern.along[1][k] * north[axis]);
        }
      }
    }
  }

  double step() const { return step_; }
  bool is_free(int k) const { return !blocked_[k / kLanes][k % kLanes]; }

  Vector<Dim> point(int k) const {
    Vector<Dim> result = center_;
    for (int axis = 0; axis < Dim; ++axis)
      result[axis] += step_ * along_[axis][k / kLanes][k % kLanes];
    return result;
  }

  // In steps from the centre, a node at q is within 1 of the unit vector u if u.q > q.q / 2.
  void block_near(const Vector<Dim>& node) {
    float offset[Dim];
    float threshold = 0;
    for (int axis = 0; axis < Dim; ++axis) {
      offset[axis] = static_cast<float>((node[axis] - center_[axis]) * per_step_);
      threshold += offset[axis] * offset[axis] / 2;
    }
    for (int pack = 0; pack < kSize / kLanes; ++pack) {
      Floats product = along_[0][pack] * offset[0];
      for (int axis = 1; axis < Dim; ++axis) product += along_[axis][pack] * offset[axis];
      blocked_[pack] |= product > threshold;
    }
  }

 private:
  const Vector<Dim> center_;
  const double step_, per_step_ = 1 / step_;
  Floats along_[Dim][kSize / kLanes] = {};
  Flags blocked_[kSize / kLanes] = {};
};

template <int Dim, int Span>
class Front {
 public:
  Front(const Region<Dim>& region, const Sites<Dim>& starts, std::uint64_t seed, Index max_nodes,
        Sites<Dim>& nodes)
      : region_(region),
        max_nodes_(max_nodes),
        nodes_(nodes),
        index_(region, starts.spacing),
        random_(seed) {
    for (int i = 0; i < kPatterns; ++i) patterns_.emplace_back(random_);
    for (const Vector<Dim>& point : nodes.points) index_.insert(point, kNoLabel);
  }

  // Returns the end of the rows that lie within kBandLayers steps of the given nodes.
  Index fill(const Sites<Dim>& starts) {
    for (int layer = 0; layer < kBandLayers && next_ < nodes_.size(); ++layer) advance_layer();
    const Index band_end = nodes_.size();
    advance();
    for (Index start = 0; start < starts.size(); ++start) {
      if (start % 1024 == 0) check_interrupt();
      const double spacing = starts.spacing[start];
      if (spacing == 0 || is_crowded(starts, start, spacing)) continue;
      index_.insert(starts.points[start], label(starts, start));
      add_node(starts, start);
      advance();
    }
    return band_end;
  }

 private:
  // Deep enough for the one-sided stencils of the highest degrees in use.
  // In 2D all layers: the paper's cycle slows down with depth on nodes that were not relaxed.
  static constexpr int kBandLayers = Dim == 2 ? 1 << 30 : 5;
  static constexpr Index kNoLabel = -1;
  static constexpr std::size_t kLargestWave = 1 << 16;
  static constexpr double kClosestOnSurface = 0.6;  // in spacings

  // On a surface a label tells which way a node faces. The given nodes have none.
  Index label(const Sites<Dim>& sites, Index row) {
    if constexpr (Span == Dim) return kNoLabel;
    facing_.push_back(sites.normals[row]);
    return static_cast<Index>(facing_.size() - 1);
  }

  bool is_same_side(Index other, const Sites<Dim>& sites, Index row) const {
    return Span == Dim || other == kNoLabel ||
           cosine<Dim>(facing_[other], sites.normals[row]) >= kOpposed;
  }

  bool is_crowded(const Sites<Dim>& sites, Index row, double radius) const {
    bool found = false;
    index_.for_each_within(sites.points[row], radius, [&](Index other, const Vector<Dim>&, double) {
      found |= is_same_side(other, sites, row);
    });
    return found;
  }

  void advance() {
    while (next_ < nodes_.size()) advance_layer();
  }

  void advance_layer() {
    for (const Index end = nodes_.size(); next_ < end;) {
      std::vector<Vector<Dim>> wave;
      for (; next_ < end && wave.size() < kLargestWave; ++next_) {
        if (next_ % 1024 == 0) check_interrupt();
        propose_around(next_, wave);
      }
      if (!wave.empty()) admit(wave);
    }
  }

  // Trials enter the index at once, to keep the rest of their wave away.
  void propose_around(Index node, std::vector<Vector<Dim>>& wave) {
    Trials<Dim, Span> trials(patterns_[random_() % kPatterns], nodes_, node, 2 * region_.extent());
    index_.for_each_within(nodes_.points[node], 2 * trials.step(),
                           [&](Index other, const Vector<Dim>& neighbor, double) {
                             if (is_same_side(other, nodes_, node)) trials.block_near(neighbor);
                           });
    for (int k = 0; k < trials.kSize; ++k) {
      if (!trials.is_free(k)) continue;
      const Vector<Dim> point = trials.point(k);
      trials.block_near(point);
      index_.insert(point, label(nodes_, node));
      wave.push_back(point);
    }
  }

  void admit(const std::vector<Vector<Dim>>& wave) {
    const Sites<Dim> sites = region_.probe(wave);
    for (Index row = 0; row < sites.size(); ++row) {
      if (sites.spacing[row] == 0) {
        index_.erase(wave[row]);
        continue;
      }
      if constexpr (Span < Dim) {
        // Where the surface bends sharply, moving on to it can bring a trial close to a node.
        index_.erase(wave[row]);
        if (is_crowded(sites, row, kClosestOnSurface * sites.spacing[row])) continue;
        index_.insert(sites.points[row], label(sites, row));
      }
      add_node(sites, row);
    }
  }

  void add_node(const Sites<Dim>& sites, Index row) {
    if (nodes_.size() >= max_nodes_) throw TooManyNodes();
    nodes_.append(sites, row);
  }

  const Region<Dim>& region_;
  const Index max_nodes_;
  Sites<Dim>& nodes_;
  Index next_ = 0;  // the nodes from here on are the front
  NodeIndex<Dim> index_;
  std::vector<Vector<Dim>> facing_;  // by label
  std::mt19937_64 random_;
  std::vector<Pattern<Span>> patterns_;
};

}  // namespace

template <int Dim>
Index advance_front(const Region<Dim>& region, const Sites<Dim>& starts, std::uint64_t seed,
                    Index max_nodes, Sites<Dim>& nodes) {
  if (!region.is_surface)
    return Front<Dim, Dim>(region, starts, seed, max_nodes, nodes).fill(starts);
  Front<Dim, 2>(region, starts, seed, max_nodes, nodes).fill(starts);
  return nodes.size();
}

template Index advance_front(const Region<2>&, const Sites<2>&, std::uint64_t, Index, Sites<2>&);
template Index advance_front(const Region<3>&, const Sites<3>&, std::uint64_t, Index, Sites<3>&);

}  // namespace scattergrid::detail::placement

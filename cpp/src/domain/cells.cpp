// A cell starts as a cube, and is cut by the plane halfway to each node in sight. The part of a
// face that is inside the domain is the whole, less the shadows of the facets through which lines
// from the eye leave the domain, plus the shadows of those through which they come back. Every
// polygon on the way is convex. In 2D the cell is a prism of height 1.
#include "domain/cells.hpp"

#include <algorithm>
#include <stdexcept>

#include "sparse/rows.hpp"

namespace scattergrid::detail {
namespace {

constexpr int kFirstPool[] = {0, 0, 24, 96};  // by dimension
constexpr int kMostMoment = 12;
constexpr int kLargestPool = 20000;
constexpr double kNegligible = 1e-9;  // of the cell's surface

// The half-space dot(normal, x) <= offset.
struct Plane {
  Vec normal;
  double offset;

  double height(const Vec& point) const { return dot(normal, point) - offset; }
};

using Polygon = std::vector<Vec>;

void clip(Polygon& polygon, const Plane& plane, Polygon& scratch) {
  const auto is_kept = [&](const Vec& corner) { return plane.height(corner) <= 0; };
  if (std::all_of(polygon.begin(), polygon.end(), is_kept)) return;
  scratch.clear();
  Vec last = polygon.back();
  double before = plane.height(last);
  for (const Vec& corner : polygon) {
    const double height = plane.height(corner);
    if ((before <= 0) != (height <= 0)) {
      scratch.push_back(last + (corner - last) * (before / (before - height)));
    }
    if (height <= 0) scratch.push_back(corner);
    last = corner;
    before = height;
  }
  polygon.swap(scratch);
}

double area_of(const Polygon& polygon) {
  Vec sum;
  for (std::size_t k = 2; k < polygon.size(); ++k) {
    sum = sum + cross(polygon[k - 1] - polygon[0], polygon[k] - polygon[0]);
  }
  return norm(sum) / 2;
}

class CellCutter {
 public:
  explicit CellCutter(const Scene& scene)
      : scene_(scene), dim_(scene.walls.dim()), sight_(scene, kHidesFromCells) {}

  // Returns whether the cell is closed.
  bool cut(Index row, const double* map, double shrink) {
    row_ = row;
    origin_ = vec_at(scene_.points, row);
    for (int axis = 0; axis < dim_; ++axis) map_[axis] = vec_at({map, dim_, dim_}, axis);
    for (int pool = kFirstPool[dim_];; pool *= 3) {
      const bool is_last = pool >= std::min(scene_.tree.size(), kLargestPool);
      // Nodes that are not listed cut no nearer than half the radius.
      const double radius = sight_.list_nearest(origin_, pool) * (is_last ? 4 / shrink : 1);
      unit_ = radius * shrink / 2;
      // An interior node can lie between a curved wall and its chord.
      Vec eye = vec_at(scene_.eyes, row);
      if (eye == origin_) eye = scene_.walls.eye_for(eye, 0.05 * radius, near_);
      sight_.look_from(eye, radius);
      eye_ = local(eye);
      cut_by_nodes();
      cut_by_walls();
      if (is_closed()) return true;
      if (is_last) return false;
    }
  }

  // Returns the volume.
  double measure(Entries& faces, Entries& walls) {
    const double area_unit = dim_ == 2 ? unit_ : unit_ * unit_;
    double surface = 0, volume = 0;
    areas_.assign(face_count_, 0);
    for (std::size_t k = 0; k < face_count_; ++k) {
      if (faces_[k].node >= 0) surface += areas_[k] = std::max(inner_area(faces_[k].polygon), 0.0);
    }
    for (std::size_t k = 0; k < face_count_; ++k) {
      if (!(areas_[k] > kNegligible * surface)) continue;
      const double half = faces_[k].plane.offset;
      faces.add(faces_[k].node, areas_[k] * area_unit / (2 * half * unit_));
      volume += areas_[k] * half;
    }
    for (const Piece& piece : pieces_) {
      if (!(piece.area > kNegligible * surface)) continue;
      walls.add(piece.facet, piece.area * area_unit);
      volume += piece.area * piece.plane.offset;
    }
    return volume * area_unit * unit_ / dim_;
  }

  // By Euler's theorem, a monomial of degree k has the integral over the faces of its values times
  // their heights above the node, divided by dim + k.
  void add_moments(const MomentRule& rule, double* moments) {
    const auto add = [&](const Polygon& polygon, double height) {
      for (std::size_t k = 2; k < polygon.size(); ++k) {
        const Vec a = polygon[k - 1] - polygon[0], b = polygon[k] - polygon[0];
        const double size = norm(cross(a, b)) * height * std::pow(unit_, dim_);
        for (const auto& [s, t, weight] : rule.points) {
          const Vec x = (polygon[0] + a * s + b * t) * unit_;
          double powers[3][kMostMoment + 1] = {{weight * size}, {1}, {1}};
          for (int axis = 0; axis < 3; ++axis) {
            for (int p = 1; p <= rule.degree; ++p) powers[axis][p] = powers[axis][p - 1] * x[axis];
          }
          double* moment = moments;
          for (const auto& [i, j, l] : rule.exponents)
            *moment++ += powers[0][i] * powers[1][j] * powers[2][l];
        }
      }
    };
    for (std::size_t k = 0; k < face_count_; ++k) {
      const Face& face = faces_[k];
      if (face.node >= 0)
        for_inner_parts(face.polygon, [&](const Polygon& part, double sign) {
          add(part, sign * face.plane.offset);
        });
    }
    for (const Piece& piece : pieces_) add(piece.polygon, piece.plane.offset);
    for (const auto& [i, j, l] : rule.exponents) *moments++ /= dim_ + i + j + l;
  }

 private:
  struct Face {
    Plane plane;
    Index node;  // -1 for a side of the cube
    Polygon polygon;
  };

  struct Piece {
    Index facet;
    Plane plane;
    Polygon polygon;
    double area, farthest2;
    double sign;      // of its shadow
    Plane shadow[4];  // dim + 1 of them
  };

  Vec local(const Vec& point) const {
    const Vec offset = (point - origin_) * (1 / unit_);
    return {dot(map_[0], offset), dot(map_[1], offset), dot(map_[2], offset)};
  }

  double reach2(const Vec& corner) const {
    return square(corner) - (dim_ == 2) * corner.z * corner.z;
  }

  void clip_to_cell(Polygon& polygon) {
    for (std::size_t k = 0; k < face_count_ && !polygon.empty(); ++k) {
      clip(polygon, faces_[k].plane, scratch_);
    }
  }

  void add_face(const Plane& plane, Index node) {
    if (faces_.size() == face_count_) faces_.emplace_back();
    Face& face = faces_[face_count_];
    const Vec axis = std::abs(plane.normal.z) < 0.7 ? Vec{0, 0, 1} : Vec{1, 0, 0};
    const Vec u = unit(cross(plane.normal, axis)) * 2, v = cross(plane.normal, u);
    const Vec middle = plane.normal * plane.offset;
    face.plane = plane;
    face.node = node;
    face.polygon = {middle - u - v, middle + u - v, middle + u + v, middle - u + v};
    clip_to_cell(face.polygon);
    for (std::size_t k = 0; k < face_count_; ++k) clip(faces_[k].polygon, plane, scratch_);
    ++face_count_;
  }

  bool cuts(const Plane& plane) const {
    for (std::size_t k = 0; k < face_count_; ++k) {
      for (const Vec& corner : faces_[k].polygon) {
        if (plane.height(corner) > 1e-12) return true;
      }
    }
    return false;
  }

  void cut_by_nodes() {
    face_count_ = 0;
    for (const double sign : {-1.0, 1.0}) {
      add_face({{sign, 0, 0}, 1.001}, -1);
      add_face({{0, sign, 0}, 1.001}, -1);
      add_face({{0, 0, sign}, dim_ == 2 ? 0.5 : 1.001}, -1);
    }
    const auto& listed = sight_.listed();
    for (std::size_t k = 0; k < listed.size(); ++k) {
      // The two sides of a crack share the face towards them, as their eyes divide it.
      const auto [key, position] = listed[k];
      const bool is_twin = key > 0 && ((k > 0 && listed[k - 1].first == key) ||
                                       (k + 1 < listed.size() && listed[k + 1].first == key));
      const Vec offset = local(is_twin ? scene_.eye_at(position) : scene_.point_at(position));
      const Plane halfway{unit(offset), norm(offset) / 2};
      if (halfway.offset > 0 && cuts(halfway) && sight_.sees(scene_.eye_at(position))) {
        add_face(halfway, scene_.tree.rows()[position]);
      }
    }
  }

  // The far side of a gap can pass through the convex cell, and does not bound it.
  bool is_reached(Index index, const Facet& mapped, const Polygon& polygon) const {
    const Index* const rows = scene_.walls.rows(index);
    if (std::find(rows, rows + dim_, row_) != rows + dim_) return true;
    const auto is_seen = [&](Index row) { return sight_.sees(vec_at(scene_.eyes, row)); };
    if (std::none_of(rows, rows + dim_, is_seen)) return false;
    Vec middle;
    for (const Vec& corner : polygon) middle = middle + corner * (1.0 / polygon.size());
    // The same point of the facet itself, by its affine coordinates.
    const Facet& facet = scene_.walls[index];
    const Vec a = mapped.corners[1] - mapped.corners[0], offset = middle - mapped.corners[0];
    const Vec b = dim_ == 2 ? Vec{0, 0, 1} : mapped.corners[2] - mapped.corners[0];
    const double whole = dot(cross(a, b), mapped.normal);
    Vec point = facet.corners[0] + (facet.corners[1] - facet.corners[0]) *
                                       (dot(cross(offset, b), mapped.normal) / whole);
    if (dim_ == 3) {
      point = point + (facet.corners[2] - facet.corners[0]) *
                          (dot(cross(a, offset), mapped.normal) / whole);
    }
    return sight_.sees(facet.beneath(point));
  }

  void cut_by_walls() {
    pieces_.clear();
    for (const Index index : sight_.facets()) {
      Facet facet;
      for (int k = 0; k < dim_; ++k) facet.corners[k] = local(scene_.walls[index].corners[k]);
      const Vec *const c = facet.corners, up{0, 0, 1};
      if (dim_ == 2) {
        polygon_ = {c[0] - up, c[1] - up, c[1] + up, c[0] + up};
      } else {
        polygon_ = {c[0], c[1], c[2]};
      }
      clip_to_cell(polygon_);
      if (polygon_.size() < 3) continue;
      facet.complete(dim_);
      if (!is_reached(index, facet, polygon_)) continue;
      Piece piece{index, {facet.normal, dot(facet.normal, c[0])}, polygon_, area_of(polygon_), 0, 0,
                  {}};
      for (const Vec& corner : polygon_)
        piece.farthest2 = std::max(piece.farthest2, reach2(corner));
      piece.sign = facet.height(eye_) < 0 ? -1 : 1;
      piece.shadow[dim_] = {facet.normal * piece.sign, piece.plane.offset * piece.sign};
      for (int k = 0; k < dim_; ++k) {
        const Vec normal = unit(cross(c[k] - eye_, facet.side(dim_, k))) * piece.sign;
        piece.shadow[k] = {normal, dot(normal, eye_)};
      }
      pieces_.push_back(piece);
    }
  }

  bool is_inside(const Vec& point) const {
    double winding = 1;
    for (const Piece& piece : pieces_) {
      // A point on the edge of a shadow counts as outside.
      const auto shades = [&](const Plane& plane) {
        return plane.height(point) <= -1e-9 * piece.sign;
      };
      winding += piece.sign * std::all_of(piece.shadow, piece.shadow + dim_ + 1, shades);
    }
    return winding > 0.5;
  }

  // Whether what is inside the domain lies where no unlisted node could cut it.
  bool is_closed() const {
    for (const Piece& piece : pieces_) {
      if (piece.farthest2 > 1) return false;
    }
    for (std::size_t k = 0; k < face_count_; ++k) {
      for (const Vec& corner : faces_[k].polygon) {
        if (reach2(corner) > 1 && is_inside(corner)) return false;
      }
    }
    return true;
  }

  // Calls visit(polygon, sign) for parts that add up to what is inside the domain.
  template <class Visit>
  void for_inner_parts(const Polygon& face, Visit&& visit) {
    visit(face, 1.0);
    for (const Piece& piece : pieces_) {
      polygon_ = face;
      for (int k = dim_; k >= 0 && !polygon_.empty(); --k)
        clip(polygon_, piece.shadow[k], scratch_);
      visit(polygon_, piece.sign);
    }
  }

  double inner_area(const Polygon& face) {
    double area = 0;
    for_inner_parts(face, [&](const Polygon& part, double sign) { area += sign * area_of(part); });
    return area;
  }

  const Scene& scene_;
  const int dim_;
  Sight sight_;
  Index row_ = 0;
  Vec origin_, eye_, map_[3];
  double unit_ = 1;          // the half side of the cube
  std::vector<Face> faces_;  // the first face_count_; the rest keep their memory
  std::size_t face_count_ = 0;
  std::vector<Piece> pieces_;
  std::vector<Index> near_;
  std::vector<double> areas_;
  Polygon polygon_, scratch_;
};

}  // namespace

Cells clipped_cells(const Scene& scene, const Buffer<Index>& rows, const double* maps,
                    const double* shrinks) {
  const auto count = static_cast<Index>(rows.size());
  const int dim = scene.walls.dim();
  Buffer<double> volumes(count);
  std::vector<Entries> faces(count), walls(count);
  parallel_ranges(count, 32, [&](Offset begin, Offset end, int) {
    CellCutter cutter(scene);
    for (Offset i = begin; i < end; ++i) {
      const bool is_closed = cutter.cut(rows[i], maps + i * dim * dim, shrinks[i]);
      volumes[i] = is_closed ? cutter.measure(faces[i], walls[i]) : INFINITY;
    }
  });
  return {join_rows(faces, scene.tree.size()), join_rows(walls, scene.walls.size()),
          std::move(volumes)};
}

Buffer<double> cell_moments(const Scene& scene, const Buffer<Index>& rows, const MomentRule& rule) {
  if (rule.degree > kMostMoment)
    throw std::invalid_argument("the degree of the moments is too high");
  const int dim = scene.walls.dim();
  double identity[9] = {};
  for (int axis = 0; axis < dim; ++axis) identity[axis * dim + axis] = 1;
  Buffer<double> moments(rows.size() * rule.exponents.size(), 0.0);
  parallel_ranges(rows.size(), 32, [&](Offset begin, Offset end, int) {
    CellCutter cutter(scene);
    for (Offset i = begin; i < end; ++i) {
      double* const own = &moments[i * rule.exponents.size()];
      if (cutter.cut(rows[i], identity, 1)) {
        cutter.add_moments(rule, own);
      } else {
        own[0] = INFINITY;
      }
    }
  });
  return moments;
}

}  // namespace scattergrid::detail

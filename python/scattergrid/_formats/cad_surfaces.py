"""Distances from the true faces of a CAD part."""

from typing import Any

import numpy as np

from .._base import Floats, Mask, Rows, dots, lengths, units
from .occ import occ

_PLANE, _CONE, _TORUS, _FREE_FORM = range(4)  # a cylinder is a cone, and a sphere a torus
_WITH_FORMULAS = ("Plane", "Cylinder", "Cone", "Sphere", "Torus")
_MOST_STEPS = 5
_CLOSE = 5e-7  # of a triangle's size: a shorter step turns the normal by under a millionth


class CadSurfaces:
    """A `Measure`. Surfaces of revolution have formulas, and the rest are searched by Gauss-Newton.

    Each triangle has its face in ``owners``, and the parameters of its corners in ``places``.
    """

    def __init__(
        self, faces: list[Any], owners: Rows, corners: Floats, places: Floats, scale: float
    ) -> None:
        self._owners, self._corners, self._places, self._scale = owners, corners, places, scale
        surfaces = [occ("BRepAdaptor_Surface")(face, False) for face in faces]
        table = np.array([_describe(surface) for surface in surfaces])
        self._kinds, self._axes, self._slopes = table[:, 0], table[:, 4:7], table[:, 9]
        self._origins, self._radii = scale * table[:, 1:4], scale * table[:, 7:9]
        self._free_forms = {
            k: surfaces[k] for k in np.flatnonzero(self._kinds == _FREE_FORM).tolist()
        }

    @property
    def is_curved(self) -> Mask:
        """For each triangle."""
        return np.asarray(self._kinds[self._owners] != _PLANE)

    def __call__(self, triangles: Rows, points: Floats) -> tuple[Floats, Floats]:
        faces = self._owners[triangles]
        distances, normals = self._of_revolution(faces, points)
        if len(rows := np.flatnonzero(self._kinds[faces] == _FREE_FORM)):
            distances[rows], normals[rows] = self._free_form(triangles[rows], points[rows])
        return distances, normals

    def _of_revolution(self, faces: Rows, points: Floats) -> tuple[Floats, Floats]:
        """In the plane through the axis and the point, a face is a line or a circle."""
        kinds, axes, slopes = self._kinds[faces], self._axes[faces], self._slopes[faces]
        offsets, (major, minor) = points - self._origins[faces], self._radii[faces].T
        heights = dots(offsets, axes)
        spokes = offsets - heights[:, None] * axes
        radii = lengths(spokes)

        # A cone goes on beyond its apex, and a fat torus across its axis.
        widths = major + slopes * heights
        from_cone = (radii - np.abs(widths)) / np.hypot(1, slopes)
        cone_normals = units(spokes) - (np.sign(widths) * slopes)[:, None] * axes
        near, far = (np.hypot(radii - centre, heights) - minor for centre in (major, -major))
        is_far = (np.abs(far) < np.abs(near)) & (minor > major)
        torus_normals = offsets - np.where(is_far, -major, major)[:, None] * units(spokes)

        choices = [kinds == _CONE, kinds == _TORUS]
        distances = np.select(choices, [from_cone, np.where(is_far, far, near)], heights)
        normals = np.select([own[:, None] for own in choices], [cone_normals, torus_normals], axes)
        return distances, units(normals)

    def _free_form(self, triangles: Rows, points: Floats) -> tuple[Floats, Floats]:
        faces = self._owners[triangles]
        corners, known = self._corners[triangles], self._places[triangles]
        sides = corners[:, 1:] - corners[:, :1]
        rough, sizes = units(np.cross(sides[:, 0], sides[:, 1])), np.abs(sides).max(axis=(1, 2))
        shares = _least_squares(sides, points - corners[:, 0])
        places = known[:, 0] + np.einsum("nk,nkd->nd", shares, known[:, 1:] - known[:, :1])
        places += 1e-7 * (known.mean(axis=1) - places)  # since at a pole one tangent vanishes

        # The search keeps near the triangle, because a surface may be wild beyond its face.
        margins = np.ptp(known, axis=1)
        low, high = known.min(axis=1) - margins, known.max(axis=1) + margins
        feet, tangents, rows = points.copy(), sides.copy(), np.arange(len(points))
        for _ in range(_MOST_STEPS):
            places = np.clip(places, low, high)
            feet[rows], tangents[rows] = self._evaluate(faces[rows], places[rows])
            steps = _least_squares(tangents[rows], points[rows] - feet[rows])
            places[rows] += steps
            moves = lengths(np.einsum("nk,nkd->nd", steps, tangents[rows]))
            if not len(rows := rows[moves > _CLOSE * sizes[rows]]):
                break
        normals = units(np.cross(units(tangents[:, 0]), units(tangents[:, 1])))
        is_lost = (lengths(points - feet) > sizes) | ~normals.any(axis=1)
        normals[is_lost] = rough[is_lost]
        return dots(points - feet, normals) * ~is_lost, normals

    def _evaluate(self, faces: Rows, places: Floats) -> tuple[Floats, Floats]:
        point, first, second = occ("gp_Pnt")(), occ("gp_Vec")(), occ("gp_Vec")()
        found: list[float] = []
        for face, (u, v) in zip(faces.tolist(), places.tolist(), strict=True):
            self._free_forms[face].D1(u, v, point, first, second)
            found += point.Coord() + first.Coord() + second.Coord()
        values = self._scale * np.reshape(found, (-1, 3, 3))
        return values[:, 0], values[:, 1:]


def is_free_form(face: Any) -> bool:
    """Return whether `CadSurfaces` needs the parameters of the face's vertices."""
    return _name_of(occ("BRepAdaptor_Surface")(face, False)) not in _WITH_FORMULAS


def _name_of(surface: Any) -> str:
    return str(surface.GetType().name.removeprefix("GeomAbs_"))


def _describe(surface: Any) -> list[float]:
    """Return the kind, the origin, the axis, two radii, and the slope of a cone."""
    name = _name_of(surface)
    if name not in _WITH_FORMULAS:
        return [_FREE_FORM] + [0.0] * 9
    form = getattr(surface, name)()
    frame = [*form.Position().Location().Coord(), *form.Position().Direction().Coord()]
    if name == "Plane":
        return [_PLANE, *frame, 0, 0, 0]
    if name == "Cylinder":
        return [_CONE, *frame, form.Radius(), 0, 0]
    if name == "Cone":
        return [_CONE, *frame, form.RefRadius(), 0, np.tan(form.SemiAngle())]
    if name == "Sphere":
        return [_TORUS, *frame, 0, form.Radius(), 0]
    return [_TORUS, *frame, form.MajorRadius(), form.MinorRadius(), 0]


def _least_squares(vectors: Floats, targets: Floats) -> Floats:
    """Return the factors on each pair of vectors that come nearest to its target."""
    gram = vectors @ vectors.transpose(0, 2, 1)
    gram += (1e-14 * np.einsum("nii->n", gram) + 1e-300)[:, None, None] * np.eye(2)
    return np.linalg.solve(gram, vectors @ targets[:, :, None])[:, :, 0].astype(float)

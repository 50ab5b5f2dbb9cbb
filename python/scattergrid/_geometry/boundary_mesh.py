"""The boundary of a domain and the interfaces within it, as a mesh that is independent of nodes."""

from dataclasses import dataclass

from .._base import Floats, Rows

#: In place of a region's number, beyond the boundary; in place of a group's, on an interface.
NONE = -1


@dataclass(frozen=True, eq=False)
class BoundaryMesh:
    """Segments in 2D or triangles in 3D, which close around each region and do not cross.

    The mesh is conforming: facets that meet share their vertices. A facet's normal is that of
    `area_vectors`, and points from the region behind it to what lies ahead. An interface is there
    once. A slit is there twice, once for each side, with `NONE` ahead of both.

    A curved face is a quadratic map of the flat facets: a point x of a facet stands for
    ``x + s(x)``, where s interpolates the ``shifts``. That map is continuous from facet to facet.
    """

    vertices: Floats  #: ``(V, d)``
    facets: Rows  #: ``(F, d)`` rows of the vertices
    regions: Rows  #: ``(F, 2)``: the number of the region behind, and of that ahead or `NONE`
    groups: Rows  #: ``(F,)``: the number of the boundary group, or `NONE` on an interface
    faces: Rows  #: ``(F,)``: the number of the smooth face; edges and corners lie between faces
    #: ``(F, 3, 2)`` or ``(F, 6, 3)``: at the corners, and then at the middle of the side from each
    #: corner to the next. None if all facets are flat.
    shifts: Floats | None = None

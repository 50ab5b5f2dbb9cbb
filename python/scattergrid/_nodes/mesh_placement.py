"""Place nodes on a boundary mesh and within it, with no regard to features below the spacing.

Corners come first, then creases, then faces, and a node gives way to any earlier one that is near.
All of it is done on the flat facets, and the nodes are shifted on to the curved faces at the end.
"""

from typing import NamedTuple

import numpy as np

from .. import _core
from .._base import Floats, Rows, lengths
from .._core import TooManyNodes
from .._geometry import NONE, Feet, MeshSearch, barycentric
from .contacts import sheets_of
from .creases import crease_points
from .placer import CLEARANCE, Placer, Sites
from .spacing import Spacing
from .true_faces import MISFIT

# In spacings: of two nodes that are closer, the later gives way.
_CLOSEST_ON_CREASES = 0.7  # any less, and lettering would get more nodes than a plain face
_CLOSEST = 0.55  # a thicker wall has nodes on both sides
_BETWEEN_STARTS = 1.5  # the front reaches nearly all of the inside from the boundary

_SAMPLES = 4096  # from which the front sets out where no crease leads it
# Off the centre, so that the nodes of two sides of a thin wall are not on top of each other.
_OFF_CENTRE = {2: [0.42, 0.58], 3: [0.26, 0.33, 0.41]}


class MeshNodes(NamedTuple):
    """Nodes on the boundary, by group, and then on interfaces."""

    points: Floats
    sheets: Floats  #: the outward normals of the faces that each is on; none for an interface
    groups: Rows  #: as the mesh numbers them
    contacts: Feet  #: the facets that each is on


class MeshPlacer:
    def __init__(self, search: MeshSearch, spacing: Spacing, placer: Placer) -> None:
        self._search, self._mesh = search, search.mesh
        self._spacing, self._placer = spacing, placer

    def on_boundary(self) -> MeshNodes:
        mesh = self._mesh
        facets, points = crease_points(mesh, self._spacing_on, self._placer.max_nodes)
        sites = self._thinned(Sites(points, self._spacing_on(facets, points)), _CLOSEST_ON_CREASES)
        if mesh.dim == 3:
            sites = self._thinned(self._with_faces(sites), _CLOSEST)
        contacts = self._contacts(sites.points)
        extra = self._for_the_rest(sites.points, contacts)
        points, more = np.vstack([sites.points, extra]), self._contacts(extra)
        if len(points) > self._placer.max_nodes:
            raise TooManyNodes
        contacts = Feet(
            np.append(contacts.rows, more.rows + len(sites.points)),
            np.append(contacts.facets, more.facets),
            np.vstack([contacts.points, more.points]),
        )

        groups = self._groups_at(contacts)
        order = np.lexsort([groups, groups == NONE])
        points, contacts = points[order], contacts._replace(rows=np.argsort(order)[contacts.rows])
        weights = self._search.weights(contacts)
        first = np.unique(contacts.rows, return_index=True)[1]
        points = points + mesh.shifts_at(contacts.facets[first], weights[first])
        is_outer = 1.0 * (mesh.regions[contacts.facets, 1] == NONE)
        sheets = sheets_of(self._search, contacts, is_outer, len(points))
        return MeshNodes(points, sheets, groups[order], contacts)

    def fill(self, boundary: Floats, contacts: Feet, survey: Sites) -> Floats:
        """Return the nodes on the boundary, followed by those inside."""
        first = np.unique(contacts.rows, return_index=True)[1]
        fixed = Sites(boundary, self._spacing_on(contacts.facets[first], contacts.points[first]))
        starts = self._probe_inside(self._thinned(survey, _BETWEEN_STARTS).points)
        return self._placer.fill(self._probe_inside, fixed, starts).points

    def _probe_inside(self, points: Floats) -> Sites:
        # The clearance alone keeps a node within curved faces that are so near their facets.
        is_fine = self._mesh.sags.max() < CLEARANCE * (self._spacing.constant or 0) / 4
        flat, values = points if is_fine else self._search.unshifted(points), np.zeros(len(points))
        rows = np.flatnonzero(self._search.regions_at(flat) != NONE)
        values[rows] = self._spacing(points[rows])
        values[rows[self._search.nearest(flat[rows], CLEARANCE * values[rows]).rows]] = 0.0
        return Sites(points, values)

    def _contacts(self, points: Floats) -> Feet:
        return self._search.within(points, self._search.tolerance)

    def _groups_at(self, contacts: Feet) -> Rows:
        """Return the first of the groups that each point is on, or `NONE`."""
        groups = self._mesh.groups[contacts.facets]
        return groups[_largest(contacts.rows, np.where(groups == NONE, -np.inf, -groups))]

    def _spacing_on(self, facets: Rows, points: Floats) -> Floats:
        """Return the spacing at points on the flat facets, asking only within the true shape."""
        mesh = self._mesh
        if mesh.shifts is not None and self._spacing.constant is None:
            inset = MISFIT * mesh.sags[facets, None] * mesh.flat_normals[facets]
            points = points + mesh.shifts_at(facets, barycentric(mesh, facets, points)) - inset
        return self._spacing(points)

    def _sites_on(self, facets: Rows, points: Floats) -> Sites:
        return Sites(points, self._spacing_on(facets, points), self._mesh.flat_normals[facets])

    def _thinned(self, sites: Sites, closest: float) -> Sites:
        no_sheets = np.zeros_like(sites.points)[:, None]
        rows = np.unique(self._placer.thin(sites.points, sites.spacing, no_sheets, closest))
        return Sites(sites.points[rows], sites.spacing[rows])

    def _with_faces(self, creases: Sites) -> Sites:
        """Return the nodes on the creases, followed by those that a front spreads from them."""
        mesh, random = self._mesh, np.random.default_rng(self._placer.seed)
        ends = np.cumsum(mesh.flat_areas)
        drawn = np.searchsorted(ends, random.random(_SAMPLES) * ends[-1])
        facets = np.append(drawn, _largest(mesh.faces, mesh.flat_areas))
        starts = self._sites_on(
            facets, mesh.flat_points(facets, random.dirichlet([1] * 3, len(facets)))
        )
        # The median is not swayed by a sample that falls on a small fine spot.
        if ends[-1] / np.median(starts.spacing[:_SAMPLES]) ** 2 > 4 * self._placer.max_nodes:
            raise TooManyNodes

        # The front sets out from a crease on each side of it.
        contacts = self._contacts(creases.points)
        sheets = sheets_of(self._search, contacts, np.ones(len(contacts.rows)), len(creases.points))
        rows, slots = np.nonzero(sheets.any(axis=2))
        fixed = Sites(creases.points[rows], creases.spacing[rows], sheets[rows, slots])

        def probe(trials: Floats) -> Sites:
            feet = self._search.nearest(trials)
            return self._sites_on(feet.facets, feet.points)

        # Copies of a node do not count against the limit, nor do those that a thin wall will lose.
        placer = self._placer.allowing(2 * self._placer.max_nodes + len(rows))
        points, spacing, _ = placer.fill(probe, fixed, starts)
        return Sites(
            np.vstack([creases.points, points[len(rows) :]]),
            np.append(creases.spacing, spacing[len(rows) :]),
        )

    def _for_the_rest(self, points: Floats, contacts: Feet) -> Floats:
        """Return one point on each group and each region that has none of these."""
        mesh = self._mesh
        bare = np.flatnonzero(~np.isin(mesh.groups, np.append(self._groups_at(contacts), NONE)))
        chosen = self._most_remote(bare, mesh.groups[bare], points)
        for sides in mesh.regions.T:
            served = np.append(mesh.regions[np.append(contacts.facets, chosen)], NONE)
            bare = np.flatnonzero(~np.isin(sides, served))
            chosen = np.append(chosen, self._most_remote(bare, sides[bare], points))
        return self._within(chosen)

    def _most_remote(self, facets: Rows, labels: Rows, points: Floats) -> Rows:
        """Return for each label a facet that is far from the points, and no sliver."""
        if not len(facets):
            return facets
        own = self._within(facets)
        distances = lengths(points[_core.nearest_points(points, own, 1)[:, 0]] - own)
        return facets[_largest(labels, distances**2 * self._mesh.flat_areas[facets])]

    def _within(self, facets: Rows) -> Floats:
        weights = np.tile(_OFF_CENTRE[self._mesh.dim], (len(facets), 1))
        return self._mesh.flat_points(facets, weights)


def _largest(labels: Rows, values: Floats) -> Rows:
    """Return the row of the largest value for each label."""
    order = np.argsort(-values, kind="stable")
    return order[np.unique(labels[order], return_index=True)[1]]

"""Read a closed surface or a CAD solid as a shape."""

import warnings
from pathlib import Path

import numpy as np

from .._base import Floats, Rows, as_choice, as_number, as_points, place_of
from .._formats import CAD, UNITS, dim_of, is_mesh, load, read_cad, require_size
from .._geometry import Part, area_vectors, part_of_triangles, warnings_of
from .formats import FilePath

_LARGEST = 1 << 30  # bytes


def read_shape(path: FilePath, *, unit: str | None = None, tolerance: float | None = None) -> Part:
    """Read a part, to fill with nodes or to combine with other shapes. Print it to list its groups.

    Parameters
    ----------
    path : str or path
        A closed surface in STL, OBJ or PLY, whose smooth patches are the groups ``patch1``,
        ``patch2``, ... from the largest. Or solids in STEP or IGES, which need the extra ``cad``,
        and have the groups ``face1``, ... and the regions ``solid1``, ... in the file's order.
        The names of a STEP file's products and faces stand for those too.
    unit : {"mm", "cm", "m", "in"}, optional
        What the lengths of a STEP or IGES file are converted to; by default millimetres. Those of
        a surface are taken as they are.
    tolerance : float, optional
        Bodies that are this close, or this far into each other, are in contact, and cracks of this
        width are closed. The default is 1e-5 of the part's size, or more for an imprecise file.

    Warns
    -----
    RuntimeWarning
        If bodies overlap by more, or if a narrow gap parts them.

    Raises
    ------
    ValueError
        If it is unclear what is inside. The message gives the place.

    Examples
    --------
    >>> with open("corner.obj", "w") as file:
    ...     print("v 0 0 0", "v 1 0 0", "v 0 1 0", "v 0 0 1", sep="\\n", file=file)
    ...     print("f 1 3 2", "f 1 2 4", "f 1 4 3", "f 2 3 4", sep="\\n", file=file)
    >>> list(sg.generate_nodes(sg.read_shape("corner.obj"), 0.1).groups)
    ['patch1', 'patch2', 'patch3', 'patch4']
    """
    source, kind = Path(path), CAD.get(Path(path).suffix.lower())
    if tolerance is not None and as_number(tolerance, "tolerance") < 0:
        raise ValueError(f"tolerance is a length, and must not be negative, but is {tolerance}")
    with source.open("rb") as file:
        start = file.read(4096)
    try:
        require_size(source, _LARGEST)
        if not start:
            raise ValueError("the file is empty")
        if kind is not None:
            unit = as_choice("mm" if unit is None else unit, "unit", UNITS)
            part = read_cad(source, kind, unit, tolerance)
        elif unit is not None:
            raise ValueError("unit= is only for STEP and IGES, since a surface file states none")
        elif start.startswith(b"ISO-10303-21") or not is_mesh(source, start):
            raise ValueError("a part needs the suffix .stl, .obj, .ply, .step, .stp, .iges or .igs")
        else:
            part = _from_surface(source, tolerance)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    for message in warnings_of(part):
        warnings.warn(f"{path}: {message}", RuntimeWarning, stacklevel=2)
    return part


def _from_surface(path: Path, tolerance: float | None) -> Part:
    mesh = load(path)
    kinds = {kind for kind, rows in mesh.cells if len(rows) and dim_of(kind) > 1}
    if not kinds or not kinds <= {"triangle", "quad", "polygon"} or mesh.points.shape[1] != 3:
        found = "a mesh, and not a surface of flat faces in 3D" if kinds else "points, but no faces"
        raise ValueError(f"it holds {found}; sg.read_nodes takes it as it is")
    points = as_points(mesh.points, "the vertices", 3)
    corners = np.vstack([_as_triangles(points, rows) for kind, rows in mesh.cells if kind in kinds])
    return part_of_triangles(points, corners, path.name, tolerance)


def _as_triangles(points: Floats, faces: Rows) -> Rows:
    """Cut ears off all the polygons at once: at each step, the plumpest that holds no corner."""
    if faces.shape[1] == 3:
        return faces
    at = points[faces] - points[faces[:, :1]]
    normals, found = np.cross(at, np.roll(at, -1, axis=1)).sum(axis=1), []
    while (size := faces.shape[1]) > 3:
        ears = np.stack([np.roll(faces, 1, axis=1), faces, np.roll(faces, -1, axis=1)], axis=2)
        scores = np.column_stack([_score(points, ears[:, k], faces, normals) for k in range(size)])
        if (is_stuck := scores.max(axis=1) == -np.inf).any():
            place = place_of(points[faces[is_stuck.argmax()]].mean(axis=0))
            raise ValueError(f"the polygon at {place} crosses itself; export triangles")
        best = scores.argmax(axis=1)
        found.append(ears[np.arange(len(faces)), best])
        faces = faces[np.arange(size) != best[:, None]].reshape(len(faces), -1)
    return np.vstack([*found, faces])


def _score(points: Floats, ears: Rows, faces: Rows, normals: Floats) -> Floats:
    corners, others = points[ears], points[faces]
    sides = np.roll(corners, -1, axis=1) - corners
    inward = np.cross(normals[:, None], sides)
    depths = np.einsum("nkd,nkmd->nkm", inward, others[:, None] - corners[:, :, None])
    is_own = (others[:, None] == corners[:, :, None]).all(axis=3).any(axis=1)
    areas = np.einsum("nd,nd->n", area_vectors(points, ears), normals)
    is_blocked = ((depths >= 0).all(axis=1) & ~is_own).any(axis=1) & (areas > 0)
    return np.where(is_blocked, -np.inf, areas / np.maximum((sides**2).sum(axis=(1, 2)), 1e-300))

"""MED, the format of Salome and Code_Aster, through h5py."""

from pathlib import Path
from typing import Any

import numpy as np

from .._base import Rows, require
from .cells import dim_of, reordered
from .model import Mesh, Named
from .parsing import as_text, require_few, unsupported

_KINDS = {"PO1": "vertex", "SE2": "line", "SE3": "line3", "TR3": "triangle", "TR6": "triangle6"}
_KINDS |= {"TR7": "triangle7", "QU4": "quad", "QU8": "quad8", "QU9": "quad9", "TE4": "tetra"}
_KINDS |= {"T10": "tetra10", "PY5": "pyramid", "P13": "pyramid13", "PE6": "wedge", "P15": "wedge15"}
_KINDS |= {"P18": "wedge18", "HE8": "hexahedron", "H20": "hexahedron20", "H27": "hexahedron27"}
_ORDERS = {
    "hexahedron": "01 12 23 03 45 56 67 47 04 15 26 37 0123 0145 1256 2367 0347 4567 01234567"
}


def read(path: Path) -> Mesh:
    with require("h5py", "mesh").File(path, "r") as file:
        if len(file["ENS_MAA"]) != 1:
            raise unsupported(
                f"a MED file of {len(file['ENS_MAA'])} meshes", "export one by itself"
            )
        ((name, stored),) = file["ENS_MAA"].items()
        dim = int(stored.attrs["ESP"])
        if "NOE" not in stored:
            if len(stored) != 1:
                raise unsupported("a MED mesh that changes in time", "export one step of it")
            (stored,) = stored.values()
        if "COO" not in stored["NOE"]:
            raise unsupported("a structured MED grid", "convert it to an unstructured mesh")
        count = require_few(stored["NOE/COO"].size // dim)
        mesh = Mesh(stored["NOE/COO"][()].reshape(dim, count).T)
        families = stored["FAS"] if "FAS" in stored else file.get(f"FAS/{name}", {})
        for code, block in stored.get("MAI", {}).items():
            if code not in _KINDS:
                raise unsupported(f"MED cells of the type {code}", "export tetrahedra or hexahedra")
            kind = _KINDS[code]
            rows = block["NOD"][()].reshape(-1, int(block["NOD"].attrs["NBR"])).T.astype(np.int64)
            mesh.cells.append((kind, rows := reordered(kind, rows - 1, _ORDERS)))
            groups = _groups(block, families.get("ELEME", {})).items()
            mesh.named += [Named(group, dim_of(kind), rows[own], True) for group, own in groups]
        groups = _groups(stored["NOE"], families.get("NOEUD", {})).items()
        mesh.named += [Named(group, 0, own[None], True) for group, own in groups]
        for field, steps in file.get("CHA", {}).items():
            for number, step in enumerate(steps.values()):
                if (values := step.get("NOE/MED_NO_PROFILE_INTERNAL/CO")) is not None:
                    mesh.data[field + f"[{number}]" * (len(steps) > 1)] = (
                        values[()].reshape(-1, count).T
                    )
    return mesh


def _groups(block: Any, families: Any) -> dict[str, Rows]:
    """Return the members of each group. Each member is in one family, which lists its groups."""
    numbers: dict[str, list[int]] = {}
    for family in families.values() if "FAM" in block else ():
        for name in family["GRO/NOM"][()] if "GRO" in family else ():
            text = as_text(name.tobytes().partition(b"\0")[0]).strip()
            numbers.setdefault(text, []).append(int(family.attrs["NUM"]))
    return {name: np.flatnonzero(np.isin(block["FAM"][()], own)) for name, own in numbers.items()}

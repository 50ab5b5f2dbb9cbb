"""Nastran's bulk data: grid points and elements, in small, large or free fields."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .._base import Floats, Rows
from .cells import kind_of, reordered, size_of, stray_mid_node
from .model import Mesh, Numbering
from .parsing import as_text, damaged, unsupported

#: By card: the shape, and how many fields hold its nodes. Later ones hold angles and thicknesses.
_ELEMENTS = {
    card: (shape, fields)
    for cards, shape, fields in (
        ("CBAR CBEAM CBEND CBUSH CBUSH1D CGAP CONROD CROD CTUBE", "line", 2),
        ("CTRIA3 CTRIAR CTRAX3", "triangle", 3),
        ("CTRIA6 CTRIAX CTRIAX6 CTRAX6", "triangle", 6),
        ("CQUAD4 CQUADR CQUADX4 CSHEAR", "quad", 4),
        ("CQUAD8 CQUADX8", "quad", 8),
        ("CQUAD CQUAD9 CQUADX", "quad", 9),
        ("CTETRA", "tetra", 10),
        ("CPYRA CPYRAM", "pyramid", 13),
        ("CPENTA", "wedge", 15),
        ("CHEXA", "hexahedron", 20),
    )
    for card in cards.split()
}
_OTHER_ELEMENTS = re.compile(r"C(?:TRI|QUAD|TETRA|I?HEX|PENTA|PYRA|PLST|TRAX)")
_ORDERS = {
    "wedge": "01 12 02 03 14 25 34 45 35",
    "hexahedron": "01 12 23 03 04 15 26 37 45 56 67 47",
}
_CORNERS_FIRST = [0, 2, 4, 1, 3, 5]  # of a triangle whose six nodes go round it
_BARE_EXPONENT = re.compile(r"(?<=[\d.])(?=[+-])")  # 1.5-3 is 1.5E-3
_INSTEAD = "export plain bulk data in the basic system, or another format"


def read(path: Path) -> Mesh:
    grids: dict[int, tuple[str, list[float]]] = {}  # by label: the system, and the place in it
    blocks: dict[tuple[str, str], list[list[int]]] = {}  # by card and kind
    has_systems = False
    for card, fields in _cards(_bulk_lines(as_text(path.read_bytes()).upper())):
        if card == "GRID":
            grid = fields[1], [_real(text) for text in [*fields, ""][2:5]]
            if grids.setdefault(_whole(fields[0]), grid) != grid:
                raise damaged(f"it has two nodes with the number {fields[0]}")
        elif card in _ELEMENTS:
            if element := _element(card, fields):
                blocks.setdefault((card, element[0]), []).append(element[1])
        elif _OTHER_ELEMENTS.match(card):
            raise unsupported(f"Nastran's {card} elements", _INSTEAD)
        elif card.startswith("CORD"):
            has_systems = True
    systems = np.array([_whole(system) for system, _ in grids.values()], dtype=np.int64)
    if has_systems and systems.any():
        raise unsupported("Nastran nodes in a local coordinate system", _INSTEAD)
    mesh = Mesh(np.array([place for _, place in grids.values()]).reshape(-1, 3))
    if all(system for system, _ in grids.values()):  # meshio keeps a label of each node there
        mesh.data["nastran:ref"] = systems
    numbering = Numbering(np.array(list(grids), dtype=np.int64))
    for (card, kind), labels in blocks.items():
        mesh.cells.append((kind, _in_order(mesh.points, card, kind, numbering(np.array(labels)))))
    return mesh


def _bulk_lines(text: str) -> Iterator[str]:
    text = "\n".join(text.splitlines())
    if not (end := re.search(r"(?m)^[ \t]*ENDDATA", text)):
        raise damaged("it ends early, without ENDDATA")
    text = text[: end.start()]
    if card := re.search(r"(?m)^[ \t]*(INCLUDE|BEGIN +SUPER|GRDSET|EGRID)", text):
        raise unsupported(f"Nastran's {card[1]}", _INSTEAD)
    start = re.search(r"(?m)^[ \t]*BEGIN[ \t]+BULK.*", text)
    for line in text[start.end() if start else 0 :].split("\n"):
        line = line.partition("$")[0].rstrip()
        if line and not line.startswith(("//", "#")):
            yield line


def _cards(lines: Iterator[str]) -> Iterator[tuple[str, list[str]]]:
    """Yield the name of each card, and its fields with those of its continuations."""
    card, fields = "", list[str]()
    for line in lines:
        first, own = _fields(line)
        if first.startswith("="):
            raise unsupported("Nastran cards that are replicated by =", _INSTEAD)
        if not first or first[0] in "+*":
            fields += own
        else:
            yield card, fields
            card, fields = first.rstrip("* "), own
    yield card, fields


def _fields(line: str) -> tuple[str, list[str]]:
    """Return the first field of a line, and the eight that hold data: four, if they are large."""
    if "," not in line[:72]:
        line = line.expandtabs(8)
        width = 16 if "*" in line[:8] else 8
        return line[:8].strip(), [line[at : at + width].strip() for at in range(8, 72, width)]
    first, *fields = map(str.strip, line.split(","))
    count = 4 if "*" in first else 8
    is_last = len(fields) == count + 1 and not re.match(r"[-.\d]", fields[-1])
    if is_last or re.fullmatch(r"[+*](?:[A-Z].*)?", fields[-1]):
        fields.pop()  # the mark of a continuation
    return first, fields + [""] * (count - len(fields))


def _element(card: str, fields: list[str]) -> tuple[str, list[int]] | None:
    """Return the kind and the labels of the nodes, or None for a spring to the ground."""
    shape, most = _ELEMENTS[card]
    own = fields[1 if card == "CONROD" else 2 :]
    # A solid has nothing after its nodes, so a line of them may break off early.
    own = list(filter(None, own)) if shape not in ("line", "triangle", "quad") else own[:most]
    labels = [label for label in map(_whole, own) if label]
    if card.startswith("CBUSH") and len(labels) < most:
        return None
    if len(labels) not in (size_of(shape), most, 8 if most == 9 else most):
        raise unsupported(
            f"the {card} {fields[0]}, with {len(labels)} nodes,",
            "give each element its corners, and all of its mid-nodes or none",
        )
    return kind_of(shape, len(labels)), labels


def _in_order(points: Floats, card: str, kind: str, rows: Rows) -> Rows:
    if kind == "triangle6" and card in ("CTRIAX6", "CTRAX6"):
        # Programs differ on whether the corners of these come first.
        turned = rows[:, _CORNERS_FIRST]
        return turned if stray_mid_node(points, kind, turned) is None else rows
    return reordered(kind, rows, _ORDERS)


def _whole(text: str) -> int:
    try:
        return int(text or 0)
    except ValueError:
        raise damaged(f"it has {text!r:.40} where a whole number should be") from None


def _real(text: str) -> float:
    try:
        return float(_BARE_EXPONENT.sub("E", text.replace("D", "E")) or 0)
    except ValueError:
        raise damaged(f"it has {text!r:.40} where a coordinate should be") from None

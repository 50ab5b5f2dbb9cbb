"""Abaqus input files: parts, their instances, sets and surfaces."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from .._base import Floats, Mask, Rows
from .abaqus_deck import keywords, words
from .cells import chosen, dim_of, kind_of, reordered, shape_of, side_of, size_of
from .model import Cells, Mesh, Named, Numbering
from .parsing import as_whole, damaged, numbers_in, require_few, unsupported
from .sides import are_free

_FAMILIES = {
    3: r"(?:[A-Z]*C3D|COH3D|Q3D|GK3D|SC|CSS)(\d+)",
    2: r"(?:CPS|CPEG?|CG?AX|[AD]C+(?:2D|AX)|COH2D|COHAX|D?S|STRI|M3D|R3D|SFM3D)(\d)",
    1: r"(?:[TRF]2D|T3D|RB[23]D|[AD]C+1D|RAX|CONN[23]D)(\d)",
}
_BEAMS = r"(?:B[23]|PIPE[23]|D?SAX|MG?AX)(\d)"  # which are named by their order
_POINTS = r"MASS|ROTARYI|HEATCAP|SPRING1|DASHPOT1|DCOUP[23]D"
_SHAPES = {2: {3: "triangle", 6: "triangle", 4: "quad", 8: "quad", 9: "quad"}}
_SHAPES[3] = {4: "tetra", 10: "tetra", 5: "pyramid", 6: "wedge", 15: "wedge"}
_SHAPES[3] |= dict.fromkeys((8, 20, 27), "hexahedron")
_ORDERS = {
    "hexahedron": "01 12 23 03 45 56 67 47 04 15 26 37 01234567 0123 4567 0145 1256 2367 0347"
}
#: The corners of each, in cyclic order.
_SIDES = {
    "line": "0 1",
    "triangle": "01 12 02",
    "quad": "01 12 23 03",
    "tetra": "012 013 123 023",
    "pyramid": "0123 014 124 234 034",
    "wedge": "012 345 0143 1254 0253",
    "hexahedron": "0123 4567 0154 1265 2376 0374",
}
_SHELLS = r"D?S\d|STRI|M3D|R3D|SFM3D"
_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT")
_MESH_KEYS = ("NODE", "ELEMENT", "NSET", "ELSET", "INSTANCE")
_PARAMETER = re.compile(r"(?:^|,)\s*<")
_PLAIN = "write the input file with plain nodes and elements"

_Member = tuple[str, Rows | range]  # an instance, or "" for the set's own, and labels there


@dataclass
class _Scope:
    """A part, an instance, or the assembly. Sets are by their names in capitals."""

    nodes: list[Floats] = field(default_factory=list)  # rows of a label and three coordinates
    blocks: list[tuple[str, Rows]] = field(default_factory=list)  # of a label and the nodes'
    sets: dict[tuple[str, str], list[_Member]] = field(default_factory=dict)  # by NSET or ELSET too
    shells: list[bool] = field(default_factory=list)  # by block
    #: By surface: an element or a set, which may be defined later, and its face.
    sides: dict[str, list[tuple[str, str]]] = field(default_factory=dict)

    def elements(self) -> Numbering:
        labels = [block[:, 0] for _, block in self.blocks]
        return Numbering(np.concatenate([np.empty(0, np.int64), *labels]), "element")

    def nodes_of(self, elements: Rows | range) -> Rows:
        blocks = chosen(self.blocks, _rows(self.elements(), elements))
        return np.concatenate([np.empty(0, np.int64), *(own[:, 1:].ravel() for _, own in blocks)])

    def copy(self) -> "_Scope":
        sets = {key: list(own) for key, own in self.sets.items()}
        sides = {key: list(own) for key, own in self.sides.items()}
        return _Scope(list(self.nodes), list(self.blocks), sets, list(self.shells), sides)


def read(path: Path) -> Mesh:
    model = _Model()
    for keyword in keywords(path):
        model.take(*keyword)
    return model.mesh()


def _kind(name: str) -> str:
    for dim, family in _FAMILIES.items():
        if match := re.match(family, name):
            size = int(match[1])
            if dim == 1 or size in _SHAPES[dim]:
                return kind_of("line" if dim == 1 else _SHAPES[dim][size], size)
    if match := re.match(_BEAMS, name):
        return "line3" if match[1] == "2" else "line"
    if re.match(_POINTS, name):
        return "vertex"
    if re.match(r"SPRING|DASHPOT|GAP", name):
        return "line"
    raise unsupported(
        f"Abaqus elements of the type {name}", "export a mesh of plain solids or shells"
    )


def _numbers(line: str) -> list[float]:
    return [
        float(word.strip().upper().replace("D", "E") or 0) for word in line.rstrip(", ").split(",")
    ]


class _Model:
    def __init__(self) -> None:
        self._scope = self._root = _Scope()
        self._parts: dict[str, _Scope] = {}
        self._instances: dict[str, tuple[_Scope, list[str]]] = {"": (self._root, [])}
        self._spelling: dict[str, str] = {}
        self._internal, self._sections = set[str](), set[str]()
        self._open: list[str] = []
        self._is_local = False  # whether a *SYSTEM is in force

    def _name(self, text: str) -> str:
        self._spelling.setdefault(text.upper(), text)
        return text.upper()

    def take(self, key: str, options: dict[str, str], lines: list[str]) -> None:
        if key in _GENERATORS:
            raise unsupported(f"*{key} as it is used here", _PLAIN)
        if key == "SYSTEM":
            self._is_local = bool(lines)
        if key == "NODE" and (self._is_local or options.get("SYSTEM", "R").upper()[:1] != "R"):
            raise unsupported("a *NODE in a local *SYSTEM, or a curved one,", _PLAIN)
        if key in _MESH_KEYS and any("<" in line and _PARAMETER.search(line) for line in lines):
            raise unsupported(f"a *PARAMETER within *{key}", _PLAIN)
        if key == "TIE":
            raise unsupported("parts that are joined by *TIE", "merge them into one mesh")
        if key in ("PART", "INSTANCE", "ASSEMBLY"):
            self._open.append(key)
        if key == "PART":
            self._scope = self._parts[self._name(options["NAME"])] = _Scope()
        elif key == "INSTANCE":
            self._scope = self._parts[options["PART"].upper()].copy()
            self._instances[self._name(options["NAME"])] = self._scope, lines
        elif key in ("END PART", "END INSTANCE", "END ASSEMBLY"):
            self._scope = self._root
            self._open.pop()
        elif key == "NODE" and lines:
            table = np.array([[*_numbers(line), 0, 0][:4] for line in lines])
            self._scope.nodes.append(table)
            self._add("NSET", options, [("", as_whole(table[:, 0]))])
        elif key == "ELEMENT":
            kind = _kind(options["TYPE"].upper())
            values = as_whole(numbers_in(" ".join(lines).replace(",", " ")))
            if len(values) % (width := 1 + size_of(kind)):
                raise damaged(f"its {options['TYPE']} elements do not each have {width - 1} nodes")
            self._scope.blocks.append((kind, values.reshape(-1, width)))
            self._scope.shells.append(bool(re.match(_SHELLS, options["TYPE"].upper())))
            self._add("ELSET", options, [("", values[::width])])
        elif key in ("NSET", "ELSET"):
            self._add(key, options, self._members(key, options, lines))
        elif key == "SURFACE":
            self._surface(options, lines)
        elif key.endswith(" SECTION"):
            self._sections.add(options.get("ELSET", "").upper())

    def _add(self, key: str, options: dict[str, str], members: list[_Member]) -> None:
        if key in options:
            self._scope.sets.setdefault((key, name := self._name(options[key])), []).extend(members)
            if "INTERNAL" in options and key == "ELSET":
                self._internal.add(name)

    def _members(self, key: str, options: dict[str, str], lines: list[str]) -> list[_Member]:
        instance = options.get("INSTANCE", "").upper()
        if key == "NSET" and "ELSET" in options:
            found = self._find("ELSET", options["ELSET"], self._scope, instance)
            return [
                (own, (self._instances[own][0] if own else self._scope).nodes_of(labels))
                for own, labels in found
            ]
        if "GENERATE" in options:
            spans = ([*map(int, words(line)), 1][:3] for line in lines)
            return [(instance, range(a, b + 1, step or 1)) for a, b, step in spans]
        listed = [word for line in lines for word in words(line)]
        labels = np.array([word for word in listed if word.isdecimal()], dtype=np.int64)
        others = dict.fromkeys(word for word in listed if not word.isdecimal())
        found = [own for word in others for own in self._find(key, word, self._scope, instance)]
        return [(instance, labels), *found]

    def _find(self, key: str, word: str, scope: _Scope, instance: str = "") -> list[_Member]:
        """Return what a label or the name of a set stands for. Either may name an instance."""
        word = word.replace('"', "").upper()
        prefix, _, rest = word.partition(".")
        if rest and prefix in self._instances:
            instance, word = prefix, rest
        if word.isdecimal():
            return [(instance, np.array([int(word)]))]
        scope = self._instances[instance][0] if instance else scope
        if (key, word) not in scope.sets:
            raise damaged(f"it uses the set {word} before defining it")
        # Each once, or sets that name each other twice would double at every step.
        members = {(own, id(labels)): labels for own, labels in scope.sets[key, word]}
        return [(own or instance, labels) for (own, _), labels in members.items()]

    def _surface(self, options: dict[str, str], lines: list[str]) -> None:
        kind, name = options.get("TYPE", "ELEMENT").upper(), self._name(options["NAME"])
        if "COMBINE" in options or "CROP" in options:  # its lines name other surfaces
            return
        for line in lines:
            listed = ([""] if line.startswith(",") else []) + words(line)
            if kind == "NODE":
                members = self._find("NSET", listed[0], self._scope)
                self._scope.sets.setdefault(("NSET", name), []).extend(members)
            elif kind == "ELEMENT":
                face = "".join(listed[1:2]).upper()
                self._scope.sides.setdefault(name, []).append((listed[0], face))

    def mesh(self) -> Mesh:
        if self._open:
            raise damaged(f"it ends early, within *{self._open[-1]}")
        instances = self._instances
        if len(instances) == 1:  # parts that are not assembled stay where they are
            instances = instances | {name: (part, []) for name, part in self._parts.items()}
        require_few(sum(len(table) for scope, _ in instances.values() for table in scope.nodes))
        mesh, placed = Mesh(np.empty((0, 3))), {}
        for name, (scope, moves) in instances.items():
            placed[name] = _Placed(scope, moves, mesh)
        top = max((dim_of(kind) for kind, _ in mesh.cells), default=0)
        uses = Counter(
            name
            for scope, _ in instances.values()
            for name in {*(own for _, own in scope.sets), *scope.sides}
        )
        for instance, (scope, _) in instances.items():

            def label(name: str, prefix: str = instance) -> str:
                is_qualified = bool(prefix) and uses[name] > 1
                return (
                    f"{self._spelling[prefix]}.{self._spelling[name]}"
                    if is_qualified
                    else self._spelling[name]
                )

            for (key, name), members in sorted(scope.sets.items(), key=lambda item: item[0][0]):
                if key == "NSET":
                    parts = [placed[own or instance].nodes(labels) for own, labels in members]
                    mesh.named.append(
                        Named(label(name), 0, np.concatenate([np.empty(0, np.int64), *parts])[None])
                    )
                elif name not in self._internal - self._sections:
                    for own, labels in members:
                        cells = placed[own or instance].cells(labels)
                        mesh.named += [
                            Named(label(name), dim_of(kind), rows) for kind, rows in cells
                        ]
            for name, sides in scope.sides.items():
                for word, face in dict.fromkeys(sides):
                    # A line that names no elements stands for all of them.
                    everything = [(own, None) for own in ([instance] if instance else placed)]
                    for own, elements in self._find("ELSET", word, scope) if word else everything:
                        found = placed[own or instance].sides(elements, face)
                        mesh.named += [
                            Named(label(name), dim, rows, True) for dim, rows in found if dim < top
                        ]
        return mesh


class _Placed:
    """An instance, once it has been added to a mesh."""

    def __init__(self, scope: _Scope, moves: list[str], mesh: Mesh) -> None:
        table, self._first = np.vstack([np.empty((0, 4)), *scope.nodes]), len(mesh.points)
        points, self._nodes = table[:, 1:], Numbering(as_whole(table[:, 0]))
        if moves:
            points = points + [*_numbers(moves[0]), 0, 0][:3]
        if moves[1:]:
            start, end, (angle,) = np.split(np.array(_numbers(moves[1])), [3, 6])
            axis = (end - start) / np.linalg.norm(end - start)
            points = start + Rotation.from_rotvec(angle * axis, degrees=True).apply(points - start)
        self._blocks, self._shells = [], scope.shells
        for kind, block in scope.blocks:
            rows = reordered(kind, self.nodes(block[:, 1:]), _ORDERS)
            self._blocks.append((kind, rows[:, [0, 2, 1]] if kind == "line3" else rows))
        self._cells = scope.elements()
        mesh.points = np.vstack([mesh.points, points])
        mesh.cells += self._blocks

    def nodes(self, labels: Rows | range) -> Rows:
        return self._first + _rows(self._nodes, labels)

    def cells(self, labels: Rows | range) -> Cells:
        return chosen(self._blocks, _rows(self._cells, labels))

    def sides(self, labels: Rows | range | None, face: str) -> Iterator[tuple[int, Rows]]:
        """Yield the dimension and the nodes of a *SURFACE's line. None is all the elements."""
        starts = np.cumsum([0, *(len(rows) for _, rows in self._blocks)])
        numbers = np.arange(starts[-1]) if labels is None else _rows(self._cells, labels)
        owners = np.searchsorted(starts, numbers, side="right") - 1
        for block in np.unique(owners).tolist():
            (kind, rows), own = self._blocks[block], numbers[owners == block] - starts[block]
            dim, sides = dim_of(kind), _SIDES.get(shape_of(kind), "").split()
            if side := re.fullmatch(r"(?:S|E|END)(\d)", face):
                if not 1 <= int(side[1]) <= len(sides):
                    raise damaged(f"a surface names the face {face} of a {kind} element")
                yield dim - 1, side_of(kind, rows[own], sides[int(side[1]) - 1])
            elif face in ("SPOS", "SNEG") or (not face and (self._shells[block] or dim < 2)):
                yield dim, rows[own]
            elif face in ("", "EDGE"):
                for corners in sides:
                    is_free = self._free[block, corners][own]
                    yield dim - 1, side_of(kind, rows[own[is_free]], corners)

    @cached_property
    def _free(self) -> dict[tuple[int, str], Mask]:
        """By block and side, the elements that share it with no other of their dimension."""
        free: dict[tuple[int, str], Mask] = {}
        for dim in (1, 2, 3):
            sides = {
                (block, corners): rows[:, list(map(int, corners))]
                for block, (kind, rows) in enumerate(self._blocks)
                if dim_of(kind) == dim
                for corners in _SIDES[shape_of(kind)].split()
            }
            free |= zip(sides, are_free(list(sides.values()), dim), strict=True)
        return free


def _rows(numbering: Numbering, labels: Rows | range) -> Rows:
    return numbering.within(labels) if isinstance(labels, range) else numbering(labels)

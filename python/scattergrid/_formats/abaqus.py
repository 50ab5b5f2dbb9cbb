"""Abaqus input files: parts, their instances, sets and surfaces."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from .._base import Floats, Rows
from .cells import chosen, dim_of, kind_of, reordered, shape_of, side_of, size_of
from .model import Cells, Mesh, Named, Numbering
from .parsing import Refusal, as_text, as_whole, damaged, numbers_in, require_few, unsupported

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
_SIDES = {
    "triangle": "01 12 02",
    "quad": "01 12 23 03",
    "tetra": "012 013 123 023",
    "pyramid": "0123 014 124 234 034",
    "wedge": "012 345 0134 1245 0235",
    "hexahedron": "0123 4567 0145 1256 2367 0347",
}
_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM", "PARAMETER", "IMPORT")
_DEEPEST = 8  # of files that include others

_Member = tuple[str, Rows]  # an instance, or "" for the set's own, and labels there
_Keyword = tuple[str, dict[str, str], list[str]]


@dataclass
class _Scope:
    """A part, an instance, or the assembly. Sets are by their names in capitals."""

    nodes: list[Floats] = field(default_factory=list)  # rows of a label and three coordinates
    blocks: list[tuple[str, Rows]] = field(default_factory=list)  # of a label and the nodes'
    sets: dict[tuple[str, str], list[_Member]] = field(default_factory=dict)  # by NSET or ELSET too
    sides: dict[str, list[tuple[_Member, int]]] = field(default_factory=dict)

    def copy(self) -> "_Scope":
        sets = {key: list(own) for key, own in self.sets.items()}
        sides = {key: list(own) for key, own in self.sides.items()}
        return _Scope(list(self.nodes), list(self.blocks), sets, sides)


def read(path: Path) -> Mesh:
    model = _Model()
    for keyword in _keywords(path):
        model.take(*keyword)
    return model.mesh()


def _lines(path: Path, depth: int) -> Iterator[str]:
    if depth > _DEEPEST:
        raise damaged("its files include each other without end")
    text = re.sub(
        r"(?m)^(\*[^*].*,)[ \t]*\n(?=[ \t]*[A-Za-z][\w ]*=)",
        r"\1",
        "\n".join(as_text(path.read_bytes()).splitlines()),
    )
    for line in map(str.strip, text.split("\n")):
        if line.startswith("**") or not line:
            continue
        if not line.upper().startswith("*INCLUDE"):
            yield line
        if re.match(r"(?i)\*(INCLUDE|NODE|ELEMENT)\s*,", line) and (
            name := _options(line).get("INPUT")
        ):
            if not (included := path.parent / name).is_file():
                raise Refusal(f"it includes {name}, which is not beside it")
            yield from _lines(included, depth + 1)


def _options(line: str) -> dict[str, str]:
    pairs = (word.partition("=") for word in _words(line)[1:])
    return {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs}


def _words(line: str) -> list[str]:
    return [word.strip() for word in re.findall(r'(?:"[^"]*"|[^,])+', line) if word.strip()]


def _keywords(path: Path) -> Iterator[_Keyword]:
    keyword: _Keyword = "", {}, []
    for line in _lines(path, 0):
        if line.startswith("*"):
            yield keyword
            keyword = " ".join(line[1:].split(",")[0].upper().split()), _options(line), []
        else:
            keyword[2].append(line)
    yield keyword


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

    def _name(self, text: str) -> str:
        self._spelling.setdefault(text.upper(), text)
        return text.upper()

    def take(self, key: str, options: dict[str, str], lines: list[str]) -> None:
        if (key in _GENERATORS and (lines or key != "SYSTEM")) or options.get(
            "SYSTEM", "R"
        ).upper() != "R":
            raise unsupported(
                f"*{key} as it is used here", "write the input file with plain nodes and elements"
            )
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
            raise unsupported("a node set that is made of element sets", "list its nodes")
        if "GENERATE" in options:
            spans = ([*map(int, _words(line)), 1][:3] for line in lines)
            return [(instance, np.arange(a, require_few(b) + 1, step)) for a, b, step in spans]
        words = [word for line in lines for word in _words(line)]
        labels = np.array([word for word in words if word.isdecimal()], dtype=np.int64)
        others = (word for word in words if not word.isdecimal())
        return [
            (instance, labels),
            *(own for word in others for own in self._find(key, word, instance)),
        ]

    def _find(self, key: str, word: str, instance: str = "") -> list[_Member]:
        """Return what a label or the name of a set stands for. Either may name an instance."""
        word = word.replace('"', "").upper()
        prefix, _, rest = word.partition(".")
        if rest and prefix in self._instances:
            instance, word = prefix, rest
        if word.isdecimal():
            return [(instance, np.array([int(word)]))]
        scope = self._instances[instance][0] if instance else self._scope
        if (key, word) not in scope.sets:
            raise damaged(f"it uses the set {word} before defining it")
        return [(own or instance, labels) for own, labels in scope.sets[key, word]]

    def _surface(self, options: dict[str, str], lines: list[str]) -> None:
        kind, name = options.get("TYPE", "ELEMENT").upper(), self._name(options["NAME"])
        for first, *rest in map(_words, lines):
            if kind == "NODE":
                self._scope.sets.setdefault(("NSET", name), []).extend(self._find("NSET", first))
            elif kind == "ELEMENT" and rest and (side := re.fullmatch(r"(?i)[SE](\d)", rest[0])):
                members = self._find("ELSET", first)
                self._scope.sides.setdefault(name, []).extend(
                    (own, int(side[1])) for own in members
                )

    def mesh(self) -> Mesh:
        if self._open:
            raise damaged(f"it ends early, within *{self._open[-1]}")
        instances = self._instances
        if len(instances) == 1:  # parts that are not assembled stay where they are
            instances = instances | {name: (part, []) for name, part in self._parts.items()}
        mesh, placed = Mesh(np.empty((0, 3))), {}
        for name, (scope, moves) in instances.items():
            placed[name] = _Placed(scope, moves, mesh)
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
                for (own, labels), side in sides:
                    for kind, rows in placed[own or instance].cells(labels):
                        rows = side_of(kind, rows, _SIDES[shape_of(kind)].split()[side - 1])
                        mesh.named.append(Named(label(name), dim_of(kind) - 1, rows, True))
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
        self._blocks = []
        for kind, block in scope.blocks:
            rows = reordered(kind, self.nodes(block[:, 1:]), _ORDERS)
            self._blocks.append((kind, rows[:, [0, 2, 1]] if kind == "line3" else rows))
        labels = [block[:, 0] for _, block in scope.blocks]
        self._cells = Numbering(np.concatenate([np.empty(0, np.int64), *labels]), "element")
        mesh.points = np.vstack([mesh.points, points])
        mesh.cells += self._blocks

    def nodes(self, labels: Rows) -> Rows:
        return self._first + self._nodes(labels)

    def cells(self, labels: Rows) -> Cells:
        return chosen(self._blocks, self._cells(labels))

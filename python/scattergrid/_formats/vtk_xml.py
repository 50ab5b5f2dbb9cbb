"""VTK's XML formats: unstructured grids and polygonal data are read, and the former written."""

import base64
import lzma
import re
import zlib
from pathlib import Path
from typing import Any, Literal
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

import numpy as np

from .._base import Floats, Rows
from . import vtk_cells
from .cells import dim_of
from .model import Cells, Column, Mesh
from .parsing import as_text, as_whole, damaged, numbers_in, require_few, unsupported

_LISTS = {
    "Verts": vtk_cells.VERTICES,
    "Lines": vtk_cells.LINES,
    "Polys": vtk_cells.POLYGONS,
    "Strips": vtk_cells.STRIPS,
}
_UNPACKERS: dict[str, Any] = {
    "vtkZLibDataCompressor": zlib.decompressobj,
    "vtkLZMADataCompressor": lzma.LZMADecompressor,
}
_LARGEST_ARRAY = 8 << 30  # bytes, once it is unpacked
_BLOCK = 1 << 20


def read(path: Path) -> Mesh:
    head, opening, tail = path.read_bytes().partition(b"<AppendedData")
    if b"<!DOCTYPE" in head[:4096]:
        raise unsupported("XML with a document type", "export it again from VTK or ParaView")
    attributes, _, appended = tail.partition(b"_")
    try:
        root = ElementTree.fromstring(
            head + (opening + attributes + b"</AppendedData></VTKFile>") * bool(opening)
        )
    except ElementTree.ParseError:
        if b"<VTKFile" not in head[:4096]:
            raise
        raise damaged("its XML ends early, or is not well formed") from None
    if (kind := root.attrib["type"]) not in ("UnstructuredGrid", "PolyData"):
        raise unsupported(f"VTK's {kind} data", "in ParaView, apply Merge Blocks and save a .vtu")
    arrays = _Arrays(root, appended)
    pieces = [_piece(piece, arrays) for piece in root.iterfind(f"{kind}/Piece")]
    pieces = [piece for piece in pieces if len(piece.points)]
    return _joined(pieces) if len(pieces) > 1 else pieces[0] if pieces else Mesh(np.empty((0, 3)))


class _Arrays:
    def __init__(self, root: ElementTree.Element, appended: bytes) -> None:
        self._order: Literal["<", ">"] = ">" if root.get("byte_order") == "BigEndian" else "<"
        self._size = np.dtype(root.get("header_type", "UInt32").lower()).newbyteorder(self._order)
        self._compressor, self._appended = root.get("compressor"), memoryview(appended)
        if self._compressor and self._compressor not in _UNPACKERS:
            name = self._compressor.removeprefix("vtk").removesuffix("DataCompressor")
            raise unsupported(f"{name} compression", "save it with ZLib, or uncompressed")
        self._is_raw = any(own.get("encoding") == "raw" for own in root.iter("AppendedData"))
        offsets = {int(own.attrib["offset"]) for own in root.iter() if "offset" in own.attrib}
        starts = sorted(offsets)
        self._ends = dict(
            zip(starts, [*starts[1:], appended.rfind(b"</AppendedData")], strict=False)
        )

    def __call__(self, element: Any, rows: int | None = None) -> Column:
        name, kind = element.get("Name", "its points"), element.attrib["type"]
        if kind == "Bit":
            raise unsupported(f"the array of bits {name!r}", "convert it to bytes, or leave it out")
        dtype = np.dtype("u1" if kind == "String" else kind.lower())
        if element.get("format", "ascii") == "ascii":
            values = numbers_in("".join([element.text or "", *(own.tail or "" for own in element)]))
            values = values if dtype.kind == "f" else as_whole(values).astype(dtype)
        else:
            values = np.frombuffer(self._bytes(element), dtype.newbyteorder(self._order)).astype(
                dtype
            )
        if kind == "String":
            values = np.array(
                [as_text(text) for text in values.tobytes().split(b"\0")[:-1]], object
            )
        width = int(element.get("NumberOfComponents") or 1)
        if rows is not None and len(values) != rows * width:
            raise damaged(f"{name} has {len(values):,} values, and should have {rows * width:,}")
        return values if width == 1 else values.reshape(-1, width)

    def _bytes(self, element: Any) -> Any:
        if element.get("format") == "appended":
            start = int(element.attrib["offset"])
            data: Any = (
                self._appended[start:]
                if self._is_raw
                else _from_base64(bytes(self._appended[start : self._ends[start]]))
            )
        else:
            data = _from_base64(
                "".join([element.text or "", *(own.tail or "" for own in element)]).encode()
            )
        size = self._size.itemsize
        first = int(np.frombuffer(data, self._size, 1)[0]) if len(data) >= size else len(data) + 1
        if not self._compressor:
            if size + first > len(data):
                raise damaged("it ends early")
            return data[size : size + first]
        _, block, _, *packed = np.frombuffer(data, self._size, 3 + first).tolist()
        if first * block > _LARGEST_ARRAY + block:
            raise unsupported("an array of over 8 GiB", "split the mesh")
        start, parts = (3 + first) * size, []
        for length in packed:
            parts.append(
                _UNPACKERS[self._compressor]().decompress(
                    data[start : start + length], max(block, 1)
                )
            )
            start += length
        return b"".join(parts)


def _from_base64(text: bytes) -> bytes:
    """A header and its data may have been encoded apart."""
    return b"".join(map(base64.b64decode, re.findall(rb"[^=]+=*", b"".join(text.split()))))


def _piece(piece: ElementTree.Element, arrays: _Arrays) -> Mesh:
    count, cells = require_few(int(piece.attrib["NumberOfPoints"])), []
    if count == 0:
        return Mesh(np.empty((0, 3)))
    for name in ("Cells", *_LISTS):
        if declared := int(piece.get(f"NumberOf{name}", 0)):
            own = {part.get("Name"): part for part in piece.iterfind(f"{name}/DataArray")}
            ends, nodes = (
                as_whole(arrays(own["offsets"], declared)),
                as_whole(arrays(own["connectivity"])),
            )
            types = (
                as_whole(arrays(own["types"], declared))
                if name == "Cells"
                else np.full(declared, _LISTS[name])
            )
            if nodes.min(initial=0) < 0 or nodes.max(initial=0) >= count:
                raise damaged("a cell names a point that it does not have")
            cells += vtk_cells.decode(types, ends, nodes.ravel())
    data = {
        part.get("Name", f"array_{number}"): arrays(part, count)
        for number, part in enumerate(piece.iterfind("PointData/*"))
    }
    return Mesh(arrays(piece.find("Points/DataArray"), count).reshape(count, -1), cells, data)


def _joined(pieces: list[Mesh]) -> Mesh:
    """Pieces of a mesh each have their own copy of the points between them."""
    if len({frozenset(piece.data) for piece in pieces}) > 1:
        raise damaged("its pieces have different arrays")
    points = np.vstack([piece.points for piece in pieces])
    starts, rows = np.cumsum([0, *(len(piece.points) for piece in pieces)]), np.arange(len(points))
    if any(dim_of(kind) for piece in pieces for kind, _ in piece.cells):
        _, first, places = np.unique(points + 0.0, axis=0, return_index=True, return_inverse=True)
        twins = first[places.ravel()]
        rows = np.where(twins < np.repeat(starts[:-1], np.diff(starts)), twins, rows)
    cells = [
        (kind, rows[block + start])
        for piece, start in zip(pieces, starts, strict=False)
        for kind, block in piece.cells
    ]
    data = {name: np.concatenate([piece.data[name] for piece in pieces]) for name in pieces[0].data}
    return Mesh(points, cells, data)


def write(path: Path, points: Floats, cells: Cells, data: dict[str, Column]) -> None:
    blocks = [vtk_cells.encode(kind, rows) for kind, rows in cells]
    sizes = [len(rows) for _, rows in blocks]
    lists: dict[str, Rows | Column] = {
        "connectivity": np.concatenate([rows.ravel() for _, rows in blocks]),
        "offsets": np.cumsum(np.repeat([rows.shape[1] for _, rows in blocks], sizes)),
        "types": np.repeat([number for number, _ in blocks], sizes).astype(np.uint8),
    }
    with path.open("w", encoding="ascii", errors="xmlcharrefreplace") as file:
        file.write(
            '<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid" version="1.0" '
            'byte_order="LittleEndian" header_type="UInt64" compressor="vtkZLibDataCompressor">\n'
            "<UnstructuredGrid>\n"
            f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{sum(sizes)}">\n'
        )
        for tag, arrays in (("Points", {"Points": points}), ("Cells", lists), ("PointData", data)):
            file.write(f"<{tag}>\n")
            file.writelines(_as_element(name, array) for name, array in arrays.items())
            file.write(f"</{tag}>\n")
        file.write("</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")


def _as_element(name: str, array: Column) -> str:
    if re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", name):
        raise ValueError(f"XML cannot hold the name {name!r}; rename that column")
    kind = {"f": "Float", "i": "Int", "u": "UInt"}[array.dtype.kind] + str(8 * array.itemsize)
    data = array.astype(array.dtype.newbyteorder("<")).tobytes()
    packed = [zlib.compress(data[at : at + _BLOCK], 1) for at in range(0, len(data), _BLOCK)]
    header = np.array([len(packed), _BLOCK, (len(data) - 1) % _BLOCK + 1, *map(len, packed)], "<u8")
    text = (base64.b64encode(header.tobytes()) + base64.b64encode(b"".join(packed))).decode()
    width = f' NumberOfComponents="{array.shape[1]}"' if array.ndim == 2 else ""
    tag = f'DataArray type="{kind}" Name={quoteattr(name)}{width} format="binary"'
    return f"<{tag}>\n{text}\n</DataArray>\n"

"""The names that a STEP file gives to its products, solids and faces."""

import re
from contextlib import suppress
from typing import Any

from .occ import occ, parts_of

# What exporters write for no name, and what has another meaning for us.
_NO_NAME = re.compile(r"|NONE|None|(solid|face)\d+|bulk|\*|Open CASCADE STEP translator.*")


def names_in(reader: Any, whole: Any) -> dict[str, list[str]]:
    """Return what each name stands for: ``solid1``, ... or ``face1``, ... in the file's order."""
    results = reader.WS().TransferReader()
    found: dict[str, list[str]] = {}
    process, counts = results.TransientProcess(), {"solid": 0, "face": 0}
    # Each search goes through all entities, and most files name no face.
    entities = map(process.Mapped, range(1, process.NbMapped() + 1))
    kind = occ("StepShape_FaceSurface")
    names_faces = any(_name_of(own) for own in entities if isinstance(own, kind))

    def titles(shape: Any) -> list[str]:
        """Return the name of an instance's product, and that of the shape itself."""
        forms = shape, shape.Located(occ("TopLoc_Location")())
        return [name for own in forms if (name := _name_of(results.EntityFromShapeResult(own, 1)))]

    def note(kind: str, names: list[str]) -> None:
        counts[kind] += 1
        for name in dict.fromkeys(names):
            found.setdefault(name, []).append(f"{kind}{counts[kind]}")

    stack: list[tuple[Any, list[str]]] = [(whole, [])]
    while stack:
        shape, inherited = stack.pop()
        if shape.ShapeType().name == "TopAbs_SOLID":
            note("solid", inherited + titles(shape))
            for face in parts_of(shape, "FACE") if names_faces else ():
                note("face", titles(face))
        elif shape.ShapeType().name in ("TopAbs_COMPOUND", "TopAbs_COMPSOLID"):
            # An instance is known by its place within its parent.
            children, below = occ("TopoDS_Iterator")(shape, True, False), []
            inherited = inherited + titles(shape)
            while children.More():
                below.append((children.Value(), inherited))
                children.Next()
            stack += reversed(below)
    return found


def _name_of(entity: Any) -> str | None:
    with suppress(UnicodeDecodeError, AttributeError):  # a file may leave out any link
        if isinstance(entity, occ("StepRepr_NextAssemblyUsageOccurrence")):
            entity = entity.RelatedProductDefinition()
        if isinstance(entity, occ("StepBasic_ProductDefinition")):
            product = entity.Formation().OfProduct()
            name = str(product.Name().ToCString()).strip() or str(product.Id().ToCString()).strip()
        else:
            name = str(entity.Name().ToCString()).strip()
        return None if _NO_NAME.fullmatch(name) else name
    return None

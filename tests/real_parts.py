"""Parts and meshes, written by the programs that users have."""

from contextlib import contextmanager

import pytest


def needs(module):
    """Skip if a module is missing, or the system libraries that it loads."""
    try:
        return pytest.importorskip(module, exc_type=ImportError)
    except OSError as error:
        pytest.skip(f"{module} cannot be loaded: {error}")


@contextmanager
def gmsh_model(**options):
    gmsh = needs("gmsh")
    gmsh.initialize(interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        yield gmsh
    finally:
        gmsh.finalize()


def cad_file(path, build, **options):
    """``build`` takes Gmsh's OpenCASCADE kernel."""
    with gmsh_model(**options) as gmsh:
        build(gmsh.model.occ)
        gmsh.model.occ.synchronize()
        if path.suffix == ".stl":
            gmsh.model.mesh.generate(2)
        gmsh.write(str(path))
    return path

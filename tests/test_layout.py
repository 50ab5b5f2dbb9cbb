"""Imports between the package's folders go one way, and only through what a folder exports."""

import ast
import importlib
from pathlib import Path

import pytest

import scattergrid

PACKAGE = Path(scattergrid.__file__).parent
#: A folder may import from the rows above its own.
LAYERS = [
    ["_base"],
    ["_points"],
    ["_geometry"],
    ["_nodes", "_formats"],
    ["_operators", "_conditions"],
    ["_multigrid"],
    ["_conservative"],
    ["_solver"],
    ["_adaptive", "_files", "_plot", "_mpi"],
    ["_paper"],
    ["_cli"],
]
RANKS = {folder: rank for rank, folders in enumerate(LAYERS) for folder in folders}


def imports_of(path):
    """Yield the level, the module and the name of each import."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from ((node.level, node.module, alias.name) for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from ((0, alias.name, None) for alias in node.names)


def test_every_folder_has_a_layer():
    assert {path.parent.name for path in PACKAGE.glob("*/*.py")} == set(RANKS)
    assert len(list(PACKAGE.glob("*.py"))) <= 8


@pytest.mark.parametrize("folder", RANKS)
def test_a_folder_imports_what_the_layers_above_export(folder):
    for path in (PACKAGE / folder).glob("*.py"):
        for level, module, name in imports_of(path):
            if level == 0:
                assert not module.startswith("scattergrid"), path
            elif level == 2 and module is None:
                assert name == "_core" or folder == "_cli", path
            elif level == 2 and module != "_core":
                assert RANKS.get(module, len(LAYERS)) < RANKS[folder], (path, module)
                assert name in importlib.import_module(f"scattergrid.{module}").__all__, path

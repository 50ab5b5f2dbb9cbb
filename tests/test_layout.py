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
    ["_nodes", "_formats", "_multigrid"],
    ["_operators", "_conditions"],
    ["_discretisation"],
    ["_conservative", "_collocation"],
    ["_heat", "_elasticity"],
    ["_solver"],
    ["_adaptive", "_files", "_plot", "_mpi"],
    ["_paper", "_transient"],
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


def private_attributes(tree):
    """Return the private names that some code defines, and those that it reads of other objects."""
    defined, used = set(), set()
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            defined.add(node.name)
        elif isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
            defined.add(node.target.id)
        elif isinstance(node, ast.Attribute):
            is_own = isinstance(node.value, ast.Name) and node.value.id in ("self", "cls")
            if is_own and isinstance(node.ctx, ast.Store):
                defined.add(node.attr)
            elif not is_own and node.attr.startswith("_") and not node.attr.endswith("__"):
                used.add(node.attr)
    return defined, used


def test_the_search_for_private_attributes_finds_one():
    code = "class A:\n def f(self, nodes):\n  self._own = nodes._points + nodes._own"
    defined, used = private_attributes(ast.parse(code))
    assert used - defined == {"_points"}


@pytest.mark.parametrize("folder", RANKS)
def test_no_folder_reaches_into_the_private_attributes_of_another(folder):
    source = "\n".join(path.read_text("utf-8") for path in (PACKAGE / folder).glob("*.py"))
    defined, used = private_attributes(ast.parse(source))
    of_libraries = {"_replace", "_make", "_fields", "_asdict", "_helpers", "_common"}
    assert used - defined <= of_libraries

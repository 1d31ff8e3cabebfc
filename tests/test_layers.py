"""Data flows one way, so imports do: see docs/architecture.md."""

import ast
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "rvwarehouse"
# Besides these, every layer may use the small modules at the top of the package.
MAY_IMPORT = {
    "formats": set(),
    "stats": set(),
    "store": {"formats", "stats"},
    "study": {"formats", "stats"},
    "simulation": {"formats", "study"},
    "analysis": {"formats", "stats", "store"},
    "report": {"formats", "stats", "store", "analysis"},
    "api": {"formats", "store", "analysis", "report"},
    "warehouse": {"api"},
    "cli": {"formats", "store", "study", "simulation", "analysis", "report", "api", "warehouse"},
}
LIBRARIES = {
    "duckdb": {"store", "analysis", "report", "api", "cli"},
    "polars": set(MAY_IMPORT) - {"stats"},
    "pyarrow": set(MAY_IMPORT) - {"stats"},
    "matplotlib": {"report", "api"},  # the plot methods return its figures
    "typer": {"cli"},
}
DOORS = {"__init__", "__main__"}


def imported_by(node):
    """Every import, those in functions and for the type checker too."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert node.level == 0, "a relative import would hide from this test"
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    else:
        for child in ast.iter_child_nodes(node):
            if not isinstance(child, ast.expr):
                yield from imported_by(child)


@cache
def imports():
    """(file, its layer, the imported name in parts), for the whole package."""
    return [
        (file.as_posix(), file.parts[0].removesuffix(".py"), name.split("."))
        for file in sorted(path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py"))
        for name in imported_by(ast.parse((PACKAGE / file).read_bytes()))
    ]


def test_every_folder_has_a_place_and_the_places_form_no_circle():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} <= set(MAY_IMPORT)
    assert list(TopologicalSorter(MAY_IMPORT).static_order())[-1] == "cli"


def test_layers_import_only_those_below():
    exported = {"Warehouse": "warehouse", "register": "api", "Block": "analysis"}
    exported |= {"summarize": "study", "simulate": "simulation"}
    upward = [
        (file, ".".join(name))
        for file, layer, name in imports()
        if name[0] == "rvwarehouse" and layer not in DOORS
        for target in [exported.get(part, part) for part in name[1:2]]
        if target in MAY_IMPORT and target not in {layer, *MAY_IMPORT.get(layer, ())}
    ]
    assert upward == []


@pytest.mark.parametrize("library", LIBRARIES)
def test_libraries_stay_in_their_layers(library):
    users = {(file, layer) for file, layer, name in imports() if name[0] == library}
    assert users
    assert [file for file, layer in users if layer not in LIBRARIES[library]] == []

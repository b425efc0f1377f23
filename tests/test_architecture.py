"""Imports go one way, `ui` to `algorithms` to `core`, and never depend on the folder's name."""

import ast
import subprocess
import sys
from collections import Counter
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
LAYERS = ("core", "algorithms", "ui")
ROOMS = [
    *("errors", "arrays", "progress", "files", "blas", "linear", "parallel"),
    *("data", "tables", "covariance", "chain", "model", "screening"),
    *("variography", "kriging", "simulation"),
    *("exploration", "fitting", "validation", "selection", "raster", "jobs", "report"),
    *("extensions", "study", "summaries", "areas", "design", "api"),
]
"""The parts of `core` from the bottom up."""


@cache
def imports_of(path):
    """Dotted names. Those inside the package start with a dot: `.core.errors.DataError`."""
    package, names = path.relative_to(ROOT).parts[:-1], []
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            start = ("", *package[: len(package) + 1 - node.level]) if node.level else ()
            module = (node.module,) if node.module else ()
            names += [".".join((*start, *module, alias.name)) for alias in node.names]
    return names


def users_of(modules, layers=LAYERS):
    """The files of the layers that import one of the modules, or anything in them."""
    prefixes = tuple(f"{module}." for module in modules)
    return sorted(
        path.relative_to(ROOT).as_posix()
        for layer in layers
        for path in (ROOT / layer).rglob("*.py")
        if any(f"{name}.".startswith(prefixes) for name in imports_of(path))
    )


def test_relative_and_absolute_imports_are_both_seen():
    assert "core/progress.py" in users_of([".core.errors"])
    assert "core/model/model.py" in users_of([".core.arrays"])
    assert "core/progress.py" in users_of(["threading"])


@pytest.mark.parametrize(
    ("layer", "forbidden"),
    [
        ("core", [".algorithms", ".ui", ".plugin", "qgis", "processing"]),
        ("algorithms", [".ui", ".plugin"]),
        ("ui", [".plugin"]),
    ],
)
def test_imports_go_one_way(layer, forbidden):
    assert users_of(forbidden, [layer]) == []


def test_every_part_of_core_has_its_place_in_the_order():
    parts = {path.relative_to(ROOT / "core").parts[0] for path in (ROOT / "core").rglob("*.py")}
    assert {part.removesuffix(".py") for part in parts} == {*ROOMS, "__init__"}


@pytest.mark.parametrize("room", ROOMS)
def test_a_room_imports_only_from_below(room):
    above = [f".core.{each}" for each in ROOMS[ROOMS.index(room) + 1 :]]
    assert [user for user in users_of(above, ["core"]) if user.startswith(f"core/{room}")] == []


def test_rasters_know_nothing_of_kriging():
    rooms = ROOMS[ROOMS.index("variography") : ROOMS.index("raster")]
    assert users_of([f".core.{room}" for room in rooms], ["core/raster"]) == []


def test_no_two_classes_share_a_name():
    trees = (
        ast.parse(p.read_text("utf-8")) for each in LAYERS for p in (ROOT / each).rglob("*.py")
    )
    names = Counter(n.name for tree in trees for n in tree.body if isinstance(n, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.parametrize(
    "module",
    [
        "spacetime_kriging",  # a clone may have any name
        "PyQt5",  # qgis.PyQt serves Qt 5 and Qt 6
        "PyQt6",
        "processing.gui",  # being removed from QGIS
        "matplotlib.pyplot",  # global state, and not safe in threads
        "multiprocessing",  # starts more copies of QGIS on Windows and macOS
    ],
)
def test_is_never_imported(module):
    assert users_of([module]) == []


def test_pyproj_has_one_user_which_keeps_it_off_qt_threads():
    assert users_of(["pyproj"]) == ["core/data/crs.py"]


def test_importing_the_package_loads_no_library():
    code = "import sys, spacetime_kriging; print(*{'qgis', 'scipy', 'numpy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []

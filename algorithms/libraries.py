"""Which of the libraries that the plugin needs are missing, old or broken, and how to get them."""

from __future__ import annotations

import importlib
import os
import re
import site
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from .translation import tr

OLDEST = {"numpy": (1, 20), "scipy": (1, 5), "shapely": (1, 7)}
_COMPILED_PARTS = {
    "numpy": ("linalg", "fft", "random"),
    "scipy": ("linalg", "special", "sparse", "spatial", "optimize", "stats"),
    "shapely": ("geometry", "ops"),
}
"""A library may import while these do not."""


def missing_libraries() -> list[str]:
    """Those that are absent, too old or broken."""
    missing = [name for name in OLDEST if not find_spec(name) or _fault(name)]
    # pyproj is only looked for: importing it is left to the one thread that may use it.
    return missing if find_spec("pyproj") else [*missing, "pyproj"]


def installation_advice(missing: list[str], platform: str | None = None) -> str:
    """What to do on a platform: "flatpak", "conda" or a value of `sys.platform`."""
    names, packages = " ".join(missing), " ".join(f"python3-{name}" for name in missing)
    advice = {
        "win32": tr("Run the OSGeo4W Setup program, choose Advanced Install and add: {packages}."),
        "darwin": tr(
            "Install the current QGIS from qgis.org, or run the Python inside QGIS.app "
            "(in Contents/MacOS) with: -m pip install {names}"
        ),
        "flatpak": tr("Run: flatpak run --command=pip3 org.qgis.qgis install --user {names}"),
        "conda": tr("In QGIS's environment, run: conda install -c conda-forge {names}"),
    }.get(
        platform or _platform(),
        tr("Use the system's package manager. On Debian or Ubuntu: sudo apt install {packages}"),
    )
    faults = [fault for name in missing if name in OLDEST and (fault := _fault(name))]
    if faults:
        # Another numpy in QGIS's own Python would break the libraries that were built for its own.
        advice = tr("Update or reinstall QGIS, which brings libraries that suit each other.")
        if added := " ".join(filter(_is_users_own, OLDEST)):
            advice = tr(
                'The {names} that pip put in "{folder}" is used in place of QGIS\'s own, and '
                "outlasts a reinstall. Remove it with: pip uninstall {names}"
            ).format(names=added, folder=site.getusersitepackages())
        return _advice_text(missing, [*faults, advice])
    return _advice_text(missing, [advice.format(names=names, packages=packages)])


def _advice_text(missing: list[str], lines: list[str]) -> str:
    return "\n".join(
        [
            tr("Space-Time Kriging needs Python libraries that this QGIS lacks: {0}.").format(
                ", ".join(missing)
            ),
            *lines,
            tr("Then restart QGIS."),
        ]
    )


def _is_users_own(name: str) -> bool:
    spec = find_spec(name)
    return bool(spec and Path(site.getusersitepackages()) in Path(spec.origin or "").parents)


@cache
def _fault(name: str) -> str | None:
    """What is wrong with a library that is installed."""
    if not find_spec(name):
        return None
    try:
        version = importlib.import_module(name).__version__
        if tuple(map(int, re.findall(r"\d+", version)[:2])) < OLDEST[name]:
            oldest = ".".join(map(str, OLDEST[name]))
            return tr("Its {0} is {1}, but {2} or later is needed.").format(name, version, oldest)
        for part in _COMPILED_PARTS[name]:
            importlib.import_module(f"{name}.{part}")
    except Exception as error:  # noqa: BLE001 - one built for another system raises anything
        reason = str(error).strip().partition("\n")[0] or type(error).__name__
        return tr("Its {0} does not load: {1}").format(name, reason)
    return None


def _platform() -> str:
    if "FLATPAK_ID" in os.environ:
        return "flatpak"
    return "conda" if "CONDA_PREFIX" in os.environ else sys.platform

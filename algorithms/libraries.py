"""Which of the libraries that the plugin needs are missing, and how to get them."""

from __future__ import annotations

import importlib
import os
import sys
from importlib.util import find_spec

from .translation import tr


def missing_libraries() -> list[str]:
    """Those that are absent or broken."""
    missing = [name for name in ("numpy", "scipy", "shapely") if not _imports(name)]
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
    return "\n".join(
        [
            tr("Space-Time Kriging needs Python libraries that this QGIS lacks: {0}.").format(
                ", ".join(missing)
            ),
            advice.format(names=names, packages=packages),
            tr("Then restart QGIS."),
        ]
    )


def _imports(name: str) -> bool:
    try:
        importlib.import_module(name)
    except (ImportError, OSError, ValueError):  # the last two: built for another numpy or GEOS
        return False
    return True


def _platform() -> str:
    if "FLATPAK_ID" in os.environ:
        return "flatpak"
    return "conda" if "CONDA_PREFIX" in os.environ else sys.platform

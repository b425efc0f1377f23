"""Space-Time Kriging: a QGIS plugin, with a QGIS-free Python API in `spacetime_kriging.core`."""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    """Create the plugin. The import is late so that the package loads without QGIS."""
    from .plugin import SpaceTimeKrigingPlugin

    return SpaceTimeKrigingPlugin(iface)

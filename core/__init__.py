"""The geostatistics, free of QGIS and Qt.

The names in `__all__` are the public Python API, as far as docs/python-api.md describes them.
Everything in the sub-packages is internal. Names load on first use, so that the plugin can start,
and say what to install, where scipy or shapely is missing.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api import cross_validate, fit, krige, predict
    from .chain.settings import Mean
    from .data.table import read_observations
    from .data.timeaxis import Duration
    from .errors import Cancelled, KrigingError
    from .kriging.neighbourhoods.settings import Neighbourhood
    from .model.file import read_model, write_model
    from .progress import Progress
    from .raster.series import Series

__all__ = [
    "Cancelled",
    "Duration",
    "KrigingError",
    "Mean",
    "Neighbourhood",
    "Progress",
    "Series",
    "cross_validate",
    "fit",
    "krige",
    "predict",
    "read_model",
    "read_observations",
    "write_model",
]

_HOMES = {
    "Cancelled": ".errors",
    "Duration": ".data.timeaxis",
    "KrigingError": ".errors",
    "Mean": ".chain.settings",
    "Neighbourhood": ".kriging.neighbourhoods.settings",
    "Progress": ".progress",
    "Series": ".raster.series",
    "read_model": ".model.file",
    "read_observations": ".data.table",
    "write_model": ".model.file",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, ".api"), __name__), name)


def __dir__() -> list[str]:
    return __all__

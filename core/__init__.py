"""The geostatistics, free of QGIS and Qt.

The names in `__all__` are the public Python API, as far as docs/python-api.md describes them.
Everything in the sub-packages is internal. Names load on first use, so that the plugin can start,
and say what to install, where scipy or shapely is missing.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

# ruff: noqa: F401
if TYPE_CHECKING:  # for editors, which cannot follow `__getattr__`
    from .api.kriging import cross_validate, fit, krige, predict
    from .api.questions import area_above, review_network, summarise
    from .chain.settings import Mean
    from .data.table import read_observations
    from .data.timeaxis import Duration
    from .errors import Cancelled, KrigingError
    from .kriging.neighbourhoods.settings import Neighbourhood
    from .model.file import read_model, write_model
    from .progress import Progress
    from .raster.series import Series
    from .tables.prepare import prepare

_HOMES = {
    **dict.fromkeys(("cross_validate", "fit", "krige", "predict"), ".api.kriging"),
    **dict.fromkeys(("area_above", "review_network", "summarise"), ".api.questions"),
    "Mean": ".chain.settings",
    "read_observations": ".data.table",
    "Duration": ".data.timeaxis",
    **dict.fromkeys(("Cancelled", "KrigingError"), ".errors"),
    "Neighbourhood": ".kriging.neighbourhoods.settings",
    **dict.fromkeys(("read_model", "write_model"), ".model.file"),
    "Progress": ".progress",
    "Series": ".raster.series",
    "prepare": ".tables.prepare",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__

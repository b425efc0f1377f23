"""Every algorithm. Importing this needs scipy and shapely."""

from __future__ import annotations

from .base import KrigingAlgorithm
from .explore import Explore
from .fit import FitModel
from .variogram import Variogram

ALGORITHMS: tuple[type[KrigingAlgorithm], ...] = (
    Explore,
    Variogram,
    FitModel,
)

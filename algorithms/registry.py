"""Every algorithm. Importing this needs scipy and shapely."""

from __future__ import annotations

from .areaabove import AreaAbove
from .base import KrigingAlgorithm
from .compare import Compare
from .crossvalidate import CrossValidate
from .explore import Explore
from .fit import FitModel
from .krige import Krige
from .krigepoints import KrigePoints
from .krigezones import KrigeZones
from .network import ReviewNetwork
from .prepare import Prepare
from .simulate import Simulate
from .summarise import Summarise
from .variogram import Variogram

ALGORITHMS: tuple[type[KrigingAlgorithm], ...] = (
    Krige,
    KrigePoints,
    KrigeZones,
    Simulate,
    Summarise,
    AreaAbove,
    ReviewNetwork,
    Prepare,
    Explore,
    Variogram,
    FitModel,
    Compare,
    CrossValidate,
)

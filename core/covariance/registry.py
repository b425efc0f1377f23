"""Every family by its name in model files.

The order is that of the `FAMILY` parameter, which saved Processing models count on: add at the end.
"""

from __future__ import annotations

from .base import Covariance
from .classical import Metric, ProductSum, Separable, SumMetric
from .shapes import SHAPES

__all__ = ["FAMILIES", "SHAPES"]

_ALL: tuple[type[Covariance], ...] = (
    Metric,
    Separable,
    ProductSum,
    SumMetric,
)
FAMILIES: dict[str, type[Covariance]] = {kind.family: kind for kind in _ALL}

"""One level of a vertical coordinate, in the place of a raster of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..data.observations import Observations
from ..data.steps import Step
from ..progress import Progress
from .covariates import Covariate, CovariateRaster


@dataclass(frozen=True)
class Level(CovariateRaster):
    """The covariate `name` is `value` everywhere."""

    path: str = ""
    value: float = 0.0


class LevelCovariate(Covariate):
    """An opened `Level`."""

    def __init__(self, level: Level) -> None:
        self.name, self.value, self.is_static = level.name, level.value, True

    def at_times(
        self, x: Array, y: Array, crs: str | None, instants: Array, progress: Progress
    ) -> Array:
        return np.full(len(x), self.value)

    def at_steps(
        self, x: Array, y: Array, crs: str | None, steps: Sequence[Step], progress: Progress
    ) -> list[Array]:
        return [np.full(x.shape, self.value)[:, None]] * len(steps)


def opened(raster: CovariateRaster, data: Observations, steps: Sequence[Step]) -> Covariate:
    """Ready to be sampled, whichever kind it is."""
    return LevelCovariate(raster) if isinstance(raster, Level) else Covariate(raster, data, steps)


def named_at_level(name: str, covariates: Sequence[Covariate]) -> str:
    """Such as "temperature at depth 5", so that maps of two levels are not taken for each other."""
    levels = (each for each in covariates if isinstance(each, LevelCovariate))
    return name + "".join(f" at {each.name} {each.value:g}" for each in levels)

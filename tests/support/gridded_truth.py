"""Simulated fields that are known in every cell, to hold areas and totals against."""

import json
from dataclasses import dataclass

import numpy as np
from spacetime_kriging import core
from spacetime_kriging.core.model.file import model_from_json
from spacetime_kriging.core.progress import SILENT

WIDTH, RANGE, DAYS = 1000.0, 300.0, 0.7


def separable(nugget=0.1, reach=RANGE, sill=1.0, **more):
    space, time = ({"shape": "exponential", "range": each} for each in (reach, DAYS))
    covariance = {"family": "separable", "sill": sill, "space": space, "time": time}
    content = {"format_version": 2, "time_unit": "days", "covariance": covariance}
    return model_from_json(json.dumps({**content, "nugget": nugget, **more}))


@dataclass(frozen=True)
class GriddedTruth:
    """A square without a CRS. Values are by day and place: the cells, and then the stations."""

    side: int
    x: np.ndarray
    y: np.ndarray
    values: np.ndarray

    @classmethod
    def draw(cls, seed, side, stations, days, nugget=0.1, reach=RANGE, sill=1.0, back=None):
        random = np.random.default_rng(seed)
        east, north = np.meshgrid(*[(np.arange(side) + 0.5) * WIDTH / side] * 2)
        x, y = (np.append(c, random.uniform(0, WIDTH, stations)) for c in (east, north[::-1]))
        space = np.exp(-np.hypot(x[:, None] - x, y[:, None] - y) / reach)
        time = np.exp(-np.abs(np.arange(days)[:, None] - np.arange(days)) / DAYS)
        smooth, rough = random.normal(size=(2, days, len(x)))
        field = np.linalg.cholesky(time) @ smooth @ np.linalg.cholesky(space).T
        field = sill**0.5 * field + nugget**0.5 * rough
        return cls(side, x, y, back(field) if back else field)

    def read(self, limit=-np.inf, **more):
        """Values below `limit` are non-detects."""
        own, days = slice(self.side**2, None), len(self.values)
        values = self.values[:, own].ravel()
        x, y = np.tile(self.x[own], days), np.tile(self.y[own], days)
        day = np.repeat(np.arange(days), len(x) // days)
        return core.read_observations(
            *(x, y, day, np.maximum(values, limit)),
            **{"time_unit": "days", "below_limit": values < limit, "progress": SILENT, **more},
        )

    def estimate(self, threshold, model, limit=-np.inf, **options):
        grid = {"extent": (0, 0, WIDTH, WIDTH), "pixel_size": WIDTH / self.side}
        options = {"progress": SILENT, **grid, **options}
        return core.area_above(self.read(limit), threshold, model=model, **options)

    def above(self, threshold, period=1):
        """The true area and total of each step."""
        cells = self.values[:, : self.side**2].reshape(-1, period, self.side**2).mean(axis=1)
        areas = (cells > threshold) * (WIDTH / self.side) ** 2
        return areas.sum(axis=1), (areas * cells).sum(axis=1)

    def misses(self, found, period=1):
        """Shape (2, 2, steps): whether the true area and total are too low, and too high."""
        ends = (found.area_low, found.area_high), (found.total_low, found.total_high)
        truths = self.above(found.threshold, period)
        return np.array([[t < low - 1e-6, t > high + 1e-6] for t, (low, high) in zip(truths, ends)])

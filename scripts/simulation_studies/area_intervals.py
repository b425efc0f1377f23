"""How often the 90% intervals of `area_above` hold the true area and total of a simulated field."""

import numpy as np
from scipy.spatial.distance import cdist
from spacetime_kriging import core
from spacetime_kriging.core.covariance.classical import Separable
from spacetime_kriging.core.covariance.shapes import Exponential
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.progress import SILENT

from .common import heading, row, with_error

SETS = 1
SIDE, STATIONS, STEPS = 32, 30, 6
"""The cells are of unit area, and more than one step's realisations cover."""
RANGE, MEMORY, NUGGET = 8.0, 2.0, 0.1
LEVEL, DETECTION_LIMIT = 0.8, 0.0
"""On the Gaussian scale: about a fifth of the ground exceeds, and half the values are censored."""
TRUTHS = {"plain": "none", "log, half non-detects": "log"}
MODELS = ("true", "fitted")
QUANTITIES, SIDES = ("area", "total"), ("too low", "too high")
CELLS = np.indices((SIDE, SIDE)).reshape(2, -1).T + 0.5


def _field(sites, rng):
    """Shape (steps, sites)."""
    steps = np.arange(STEPS)
    in_time = np.linalg.cholesky(np.exp(-np.abs(steps[:, None] - steps) / MEMORY))
    in_space = np.linalg.cholesky(np.exp(-cdist(sites, sites) / RANGE))
    smooth, rough = rng.normal(size=(2, STEPS, len(sites)))
    return in_time @ smooth @ in_space.T + NUGGET**0.5 * rough


def _observations(stations, values, limit):
    x, y = np.tile(stations, (STEPS, 1)).T
    steps, values = np.repeat(np.arange(STEPS), STATIONS), values.ravel()
    return core.read_observations(
        x, y, steps, np.maximum(values, limit), below_limit=values < limit, progress=SILENT
    )


def replicate(_number, rng):
    """The shares of the steps whose truth is below the interval, and above it."""
    stations = rng.uniform(0, SIDE, (STATIONS, 2))
    field = _field(np.vstack([CELLS, stations]), rng)
    grid = {"extent": (0, 0, SIDE, SIDE), "pixel_size": 1.0}
    for truth, transform in TRUTHS.items():
        values, threshold, limit = field, LEVEL, -np.inf
        if transform == "log":
            values, threshold, limit = np.exp(field), np.exp(LEVEL), np.exp(DETECTION_LIMIT)
        cells, measured = np.split(values, [len(CELLS)], axis=1)
        data, mean = _observations(stations, measured, limit), core.Mean(transform=transform)
        covariance = Separable(1.0, Exponential(RANGE), Exponential(MEMORY))
        models = Model(covariance, "steps", NUGGET), None
        is_above = cells > threshold
        actual = is_above.sum(axis=1), (is_above * cells).sum(axis=1)
        for name, model in zip(MODELS, models):
            found = core.area_above(
                data, threshold, model=model, mean=mean, progress=SILENT, **grid
            )
            for quantity, own in zip(QUANTITIES, actual):
                low, high = (getattr(found, f"{quantity}_{end}") for end in ("low", "high"))
                for side, is_missed in zip(SIDES, (own < low, own > high)):
                    yield truth, name, f"{quantity} {side}", is_missed.mean()


def table(columns):
    """Percentages. Each side should have 5. A replicate's steps count as one draw."""
    yield from heading("Field", "Model", "Of the", "Held", "Truth below", "Truth above")
    for truth in TRUTHS:
        for model in MODELS:
            for quantity in QUANTITIES:
                low, high = (100 * columns[truth, model, f"{quantity} {side}"] for side in SIDES)
                shares = (with_error(each, 1) for each in (100 - low - high, low, high))
                yield row(truth, model, quantity, *shares)

"""Simulated fields whose true mean, trend and change are known at the cells of a small grid."""

from dataclasses import replace

import numpy as np
from spacetime_kriging import core
from spacetime_kriging.core.covariance.classical import ProductSum
from spacetime_kriging.core.covariance.shapes import Exponential
from spacetime_kriging.core.data.points import Points
from spacetime_kriging.core.model.model import Model

STATIONS, STEPS, SIDE, PIXEL = 10, 8, 3, 4e4
QUIET = core.Progress().quiet()
MODEL = Model(ProductSum(0.2, 0.3, 0.05, Exponential(3e4), Exponential(3.0)), "steps", 0.02)
CASES = {
    "plain": {},
    "window": {"neighbourhood": core.Neighbourhood("window", core.Duration(1, "steps"))},
    "log": {"is_log": True},
    "non-detects": {"is_log": True, "limit": 0.7},
}
MEASURES = {
    "mean": 0.95,
    "trend": 0.95,
    "change": 0.95,
    "rises less expected": 0,
    "overconfidence": 0,
}
"""What each should be. The first three are the shares inside their intervals."""


def trial(seed, folder, is_log=False, limit=0.0, **options):
    """Each of `MEASURES` over one field. Its cells are correlated, so it counts as one draw."""
    random, centres = np.random.default_rng(seed), (np.arange(SIDE) + 0.5) * PIXEL
    cells = np.column_stack([np.tile(centres, SIDE), np.repeat(centres[::-1], SIDE)])
    sites = np.vstack([random.uniform(0, SIDE * PIXEL, (STATIONS, 2)), cells])
    steps = np.arange(float(STEPS))
    points = Points(np.tile(sites, (STEPS, 1)), np.repeat(steps, len(sites)))
    field = np.linalg.cholesky(MODEL.matrix(points, points)) @ random.normal(size=len(points))
    field = (np.exp(field) if is_log else field + 10).reshape(STEPS, -1)
    time, site = np.nonzero(random.random((STEPS, STATIONS)) < 0.8)
    values = field[time, site]
    data = core.read_observations(
        *sites[site].T, time, np.maximum(values, limit), below_limit=values < limit, progress=QUIET
    )
    model = replace(MODEL, mean=core.Mean(transform="log" if is_log else "none"))
    grid = {"extent": (0, 0, SIDE * PIXEL, SIDE * PIXEL), "pixel_size": PIXEL, "progress": QUIET}
    found = core.summarise(
        data, folder, model=model, start=0, end=STEPS - 1, step=1, **grid, **options
    )
    truth = field[:, STATIONS:]
    slope = np.polyfit(steps, truth, 1)[0]
    sums = {"mean": truth.mean(axis=0), "trend": slope, "change": truth[-1] - truth[0]}
    inside = [
        np.abs(each - found.read(name).ravel())
        < 1.96 * np.sqrt(found.read(f"{name}_variance").ravel())
        for name, each in sums.items()
    ]
    chance, rose = found.read("trend_probability").ravel(), slope > 0
    by_cell = *inside, rose - chance, (chance - rose) * (2 * chance - 1)
    return {measure: each.mean() for measure, each in zip(MEASURES, by_cell)}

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


def trial(seed, folder, is_log=False, limit=0.0, **options):
    """By cell: the z-scores of mean, trend and change; the chance of a rise; whether it rose."""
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
    scores = [
        (each - found.read(name).ravel()) / np.sqrt(found.read(f"{name}_variance").ravel())
        for name, each in sums.items()
    ]
    return np.array([*scores, found.read("trend_probability").ravel(), slope > 0])


def figures(trials):
    """Each as its mean and standard error. A field's cells are correlated, so the fields count."""
    trials = np.array(trials)
    chance, rose = trials[:, 3], trials[:, 4]
    inside = np.abs(trials[:, :3]) < 1.96
    by_field = {
        **{name: inside[:, n] for n, name in enumerate(("mean", "trend", "change"))},
        "rises less expected": rose - chance,
        "overconfidence": (chance - rose) * (2 * chance - 1),
    }
    means = {name: each.mean(axis=1) for name, each in by_field.items()}
    return {name: (each.mean(), each.std() / len(each) ** 0.5) for name, each in means.items()}

"""Textbook kriging by one bordered solve, and made-up station data to run it on."""

import numpy as np
from spacetime_kriging.core.covariance.classical import Metric, ProductSum, Separable, SumMetric
from spacetime_kriging.core.covariance.shapes import Exponential, Spherical
from spacetime_kriging.core.data.observations import Observations
from spacetime_kriging.core.data.points import Points
from spacetime_kriging.core.data.space import Space
from spacetime_kriging.core.data.timeaxis import TimeAxis
from spacetime_kriging.core.progress import Progress

DAY = 86400.0
START = 12784 * DAY  # 2005-01-01
SPACE = Exponential(40e3, 0.1)
TIME = Exponential(2.5)
COVARIANCES = {
    "metric": Metric(9.0, 15e3, Exponential(45e3)),
    "separable": Separable(9.0, SPACE, TIME),
    "product_sum": ProductSum(6.0, 2.0, 1.5, SPACE, TIME),
    "sum_metric": SumMetric(6.0, 2.0, 1.0, 15e3, Spherical(30e3), TIME, Exponential(50e3)),
}


def stations(sites=12, days=10, gaps=0.15, seed=0, errors=False):
    """Daily values with gaps and a "height" covariate, on a 100 km square."""
    rng = np.random.default_rng(seed)
    x, y, height = rng.uniform(0, 1e5, (3, sites)) + np.array([[4e5], [55e5], [0]])
    site, day = np.nonzero(rng.random((sites, days)) >= gaps)
    values = 20 + 3 * np.sin(x[site] / 3e4 + day / 2) + rng.normal(size=len(day))
    return Observations(
        x[site],
        y[site],
        START + day * DAY,
        values,
        Space(),
        TimeAxis(True, "days"),
        errors=rng.uniform(0.1, 1, len(day)) if errors else None,
        covariates={"height": height[site] / 100},
    )


def scattered(count=300, seed=0):
    """Every observation at a place and time of its own."""
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(0, 1e5, (2, count)) + np.array([[4e5], [55e5]])
    day = rng.uniform(0, 10, count)
    values = 20 + 3 * np.sin(x / 3e4 + day / 2) + rng.normal(size=count)
    return Observations(x, y, START + day * DAY, values, Space(), TimeAxis(True, "days"))


def somewhere(count, seed=1):
    """x and y among the made-up data."""
    return np.random.default_rng(seed).uniform(0, 1e5, (2, count)) + np.array([[4e5], [55e5]])


def points_of(observations, x=None, y=None, instants=None):
    """The observations' points in days, or other points in their space."""
    if x is None:
        x, y, instants = observations.x, observations.y, observations.instants
    x, y, instants = np.broadcast_arrays(np.atleast_1d(x), y, instants)
    return Points(observations.space.positions(x, y), instants / DAY)


def plain_kriging(observations, model, targets, design=None, target_design=None, known=None):
    """The joint mean and covariance of the targets. The default design is a constant."""
    data = points_of(observations)
    noise = np.full(len(data), model.measurement_error)
    if observations.errors is not None:
        noise = noise + observations.errors**2
    if design is None:
        columns = 1 if known is None else 0
        design, target_design = np.ones((len(data), columns)), np.ones((len(targets), columns))
    corner = np.zeros((design.shape[1],) * 2)
    system = np.block([[model.matrix(data, data) + np.diag(noise), design], [design.T, corner]])
    right = np.vstack([model.matrix(data, targets), target_design.T])
    solved = np.linalg.solve(system, right)
    mean = (known or 0) + (observations.values - (known or 0)) @ solved[: len(data)]
    return mean, model.matrix(targets, targets) - right.T @ solved


def assert_matches(prediction, mean, covariance, tolerance=1e-8):
    """Compare a prediction with the result of `plain_kriging`."""
    np.testing.assert_allclose(prediction.mean, mean, rtol=0, atol=tolerance)
    np.testing.assert_allclose(prediction.variance, np.diag(covariance), rtol=0, atol=tolerance)


def recording():
    """A progress whose messages land in the list that comes with it."""
    log = []
    return Progress(log.append, log.append), log

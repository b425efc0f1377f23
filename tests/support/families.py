"""Random members of any declared family, random points, and data simulated from a model."""

from dataclasses import replace

import numpy as np
from spacetime_kriging.core.covariance.geometry import Anisotropy, Velocity
from spacetime_kriging.core.covariance.kernel_mixture import KernelMixture, Region
from spacetime_kriging.core.covariance.parameters import (
    Scales,
    Unit,
    fields_of,
    parameters,
    walk,
    with_values,
)
from spacetime_kriging.core.covariance.shapes import Autoregressive, shapes_for
from spacetime_kriging.core.covariance.shapiro_botha import BASES, ShapiroBotha
from spacetime_kriging.core.data.observations import Observations
from spacetime_kriging.core.data.points import Points
from spacetime_kriging.core.data.space import Globe, Space
from spacetime_kriging.core.data.timeaxis import TimeAxis
from spacetime_kriging.core.model.model import Model
from support.plain_kriging import points_of

DAY = 86400.0
FIRST_DAY = 12838.0  # 2005-02-24, so that a week of data crosses into spring
PLANE = Space()
GLOBE = Space(globe=Globe(6378137.0, 6356752.314245, 10.0, 50.0))


def scales_in(space):
    """Ranges of about a third of the area that `random_points` covers."""
    if space.globe is None:
        return Scales(4.0, 3e4, 2.0, 2, 1.0, (5e4, 5e4), FIRST_DAY)
    return Scales(4.0, 4e6, 2.0, 3, 1.0, (10.0, 50.0), FIRST_DAY)


def random_places(rng, count, space):
    """Map coordinates on a 100 km square, or on the whole globe."""
    if space.globe is None:
        return rng.uniform(0, 1e5, (2, count))
    return rng.uniform(-180, 180, count), np.degrees(np.arcsin(rng.uniform(-1, 1, count)))


def random_points(rng, count, space=PLANE):
    places = random_places(rng, count, space)
    return Points(space.positions(*places), FIRST_DAY + rng.uniform(0, 8, count))


def lattice(space=PLANE, side=5, times=6):
    ticks = np.linspace(0, 1, side)
    if space.globe is None:
        x, y = np.meshgrid(1e5 * ticks, 1e5 * ticks)
    else:
        x, y = np.meshgrid(290 * ticks - 140, 160 * ticks - 80)
    positions = space.positions(x.ravel(), y.ravel())
    return Points(np.tile(positions, (times, 1)), FIRST_DAY + np.repeat(np.arange(times), side**2))


def random_model(family, rng, space=PLANE, geometry=0.5):
    """A member with random structure, shapes and parameters, often on their bounds.

    `geometry` is the chance of an anisotropy, and of a velocity.
    """
    scales = scales_in(space)
    starts = family.starts(scales)
    covariance = _random_structure(starts[rng.integers(len(starts))], rng, space)
    for path in [found.path for found in parameters(covariance)]:
        found = next(each for each in parameters(covariance) if each.path == path)
        covariance = with_values(covariance, {path: _random_value(found, scales, rng)})
    model = Model(covariance, "days", space=space)
    if rng.random() < geometry:
        model = replace(model, anisotropy=Anisotropy(rng.uniform(0, 180), rng.uniform(0.2, 1)))
    if rng.random() < geometry:
        model = replace(model, velocity=Velocity(*rng.normal(0, 0.5 * scales.of(Unit.SPEED), 2)))
    return model


def _random_structure(covariance, rng, space):
    scales = scales_in(space)
    if isinstance(covariance, KernelMixture):
        local, places = covariance.regions[0].covariance, zip(*random_places(rng, 3, space))
        regions = tuple(Region(local, x, y, FIRST_DAY + rng.uniform(0, 8)) for x, y in places)
        covariance = replace(covariance, regions=regions, time_bandwidth=3.0)
    if isinstance(covariance, ShapiroBotha):
        in_space, in_time = BASES[rng.integers(space.dimension - 1, 4)], BASES[rng.integers(4)]
        covariance = replace(covariance, space_basis=in_space, time_basis=in_time)
    for path, node, _ in list(walk(covariance)):
        for field in fields_of(node):
            if role := field.metadata.get("role"):
                least = space.dimension + 1 if role.value == "joint" else 1
                kinds = [k for k in shapes_for(field).values() if k.max_dimension >= least]
                shape = kinds[rng.integers(len(kinds))].start(scales, role)
                if isinstance(shape, Autoregressive):
                    shape = replace(shape, partial_correlations=(0.0,) * rng.integers(1, 4))
                covariance = with_values(covariance, {path + field.name: shape})
    return covariance


def _random_value(found, scales, rng):
    size = scales.of(found.unit)
    low, high = (size * end for end in found.declaration.search)
    if found.name == "nugget_share" and rng.random() < 0.6:
        return 0.0
    if found.unit is not Unit.NUMBER:
        low, high = (-size, size) if low < 0 else (0.1 * size, 5 * size)
    bounds = found.bounds
    high = min(high, bounds.upper * (0.99 if bounds.upper_open else 1))
    low = min(max(low, bounds.lower), high)
    return float(rng.choice([low, high, rng.uniform(low, high)], p=[0.2, 0.2, 0.6]))


def simulate(model, rng, sites=25, days=40, first_day=FIRST_DAY, every=1):
    """One realisation, plus 10, at random stations."""
    space = model.space or PLANE
    x, y = (np.tile(column, days) for column in random_places(rng, sites, space))
    time = first_day + every * np.repeat(np.arange(days), sites)
    points = Points(space.positions(x, y), time)
    matrix = model.matrix(points, points) + model.measurement_error * np.eye(len(x))
    if model.covariance.intrinsic:
        matrix -= 100 * matrix.min()
    root = np.linalg.cholesky(matrix + 1e-9 * np.eye(len(x)))
    values = 10 + root @ rng.normal(size=len(x))
    return Observations(x, y, time * DAY, values, space, TimeAxis(True, "days"))


def divergence(truth, fitted, observations):
    """Kullback and Leibler's, between what two models say of the observations' differences."""
    points = points_of(observations)

    def of_differences(model):
        matrix = model.matrix(points, points) + model.measurement_error * np.eye(len(points))
        return np.diff(np.diff(matrix, axis=0), axis=1)

    ratio = np.linalg.solve(of_differences(fitted), of_differences(truth))
    return (np.trace(ratio) - len(ratio) - np.linalg.slogdet(ratio)[1]) / 2

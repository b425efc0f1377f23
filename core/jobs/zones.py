"""Means over polygons: block kriging."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ..arrays import Array, Indices
from ..data import crs as reference
from ..data.steps import Step
from ..kriging.kriger import Kriger
from ..kriging.long_means import Targets, means_of_maps
from ..kriging.prediction import Prediction
from ..kriging.support import Places, by_step
from ..progress import LOGGED, Progress
from ..raster.covariates import Covariate
from ..raster.polygons import Polygons

_POINTS_BY_SIZE = ((0.3, 1600), (0.08, 400), (0.0, 100))
"""Points per zone, by its width as a share of the data's: the cost goes with their square."""
_MOST_PAIRS = 1e7
_MOST_JOINT_VALUES = 1600


def krige_zones(
    kriger: Kriger,
    polygons: Polygons,
    steps: Sequence[Step],
    covariates: Sequence[Covariate] = (),
    progress: Progress = LOGGED,
) -> list[Prediction]:
    """For each step, the mean over each polygon, with the variance of that mean."""
    counts, times = _point_counts(kriger, polygons), max(len(step.instants) for step in steps)
    most, is_linear = max(4, int(math.sqrt(_MOST_PAIRS / times))), kriger.sample.chain.is_linear
    is_long = kriger.has_long_period(steps)
    found: list[tuple[Indices, list[Prediction]]] = []
    done = 0
    for count in np.unique(counts[counts > 0]):
        zones = np.flatnonzero(counts == count)
        share = progress.part(done / len(counts), (done + len(zones)) / len(counts))
        done += len(zones)
        discretised = partial(_discretised, kriger, polygons, zones, steps, covariates)
        if not is_long and (is_linear or count * times <= _MOST_JOINT_VALUES):
            places, columns = discretised(share, min(count, most))
            found.append((zones, kriger.over(places, steps, columns, share)))
        else:
            fine, coarse = discretised(share, count), discretised(share.quiet(), min(count, most))
            found.append((zones, means_of_maps(kriger, steps, fine, coarse, share)))
    used = min(counts.max(initial=0), most if is_linear and not is_long else math.inf)
    progress.info(f"Each zone is averaged over up to {used:,} weighted points.")
    by_number = ([(zones, each[number]) for zones, each in found] for number in range(len(steps)))
    return kriger.reported([Prediction.joined(len(polygons), each) for each in by_number], progress)


def _point_counts(kriger: Kriger, polygons: Polygons) -> Indices:
    """0 for an empty polygon."""
    space = kriger.sample.space
    bounds = np.array([shape.bounds or (np.nan,) * 4 for shape in polygons.shapes]).reshape(-1, 4)
    corners = reference.transform(bounds[:, ::2], bounds[:, 1::2], polygons.crs, space.crs)
    widths = np.linalg.norm(np.diff(space.positions(*corners), axis=1), axis=2)[:, 0]
    shares, counts = zip(*_POINTS_BY_SIZE)
    return np.select([widths > share * kriger.sample.diagonal for share in shares], counts)


def _discretised(
    kriger: Kriger,
    polygons: Polygons,
    zones: Indices,
    steps: Sequence[Step],
    covariates: Sequence[Covariate],
    progress: Progress,
    count: int,
) -> Targets:
    """Zones with fewer points than the rest repeat them, with no weight."""
    each, crs, space = [], polygons.crs, kriger.sample.space
    for zone in zones:
        progress.check()
        each.append(polygons.discretised(zone, int(count)))
    x, y, weights = np.zeros((3, len(each), max(2, *(len(x) for x, _, _ in each))))
    for row, (east, north, own) in enumerate(each):
        x[row], y[row] = np.resize(east, x.shape[1]), np.resize(north, x.shape[1])
        weights[row, : len(own)] = own
    values = {c.name: c.at_steps(x, y, crs, steps, progress) for c in covariates}
    weights = _where_known(weights, values, progress)
    position = space.positions(*reference.transform(x, y, crs, space.crs))
    columns = by_step(values, len(steps))
    return Places(space.lifted(position, columns[0]), weights), columns


def _where_known(weights: Array, values: dict[str, list[Array]], progress: Progress) -> Array:
    """Average over the part of a zone where the covariates have values, filling in `values`."""
    unknown = np.zeros(weights.shape, dtype=bool)
    for arrays in values.values():
        for array in arrays:
            missing = np.asarray(np.isnan(array).all(axis=1))
            unknown |= missing & ~missing.all(axis=1, keepdims=True)
    left = np.where(unknown, 0.0, weights)
    partly = np.asarray(unknown.any(axis=1) & left.any(axis=1))
    if not partly.any():
        return weights
    progress.warn(
        f"{partly.sum():,} zones reach beyond a covariate's values (the worst by "
        f"{1 - left[partly].sum(axis=1).min():.0%} of its area). Their means are over the rest."
    )
    dropped = (unknown & partly[:, None])[:, None]
    for name, arrays in values.items():
        values[name] = [np.where(dropped, 0.0, array) for array in arrays]
    left[~partly] = weights[~partly]
    return left / left.sum(axis=1, keepdims=True)

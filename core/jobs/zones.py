"""Means over polygons: block kriging."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Array, Indices
from ..data import crs as reference
from ..data.steps import Step
from ..kriging.kriger import Kriger
from ..kriging.prediction import Prediction, assembled
from ..kriging.targets import Places
from ..progress import LOGGED, Progress
from ..raster.covariates import Covariate, require_rasters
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
    require_rasters(kriger.sample.mean.covariates, covariates)
    counts = _point_counts(kriger, polygons, max(len(step.instants) for step in steps))
    found: list[tuple[Indices, list[Prediction]]] = []
    done = 0
    for count in np.unique(counts[counts > 0]):
        zones = np.flatnonzero(counts == count)
        share = progress.part(done / len(counts), (done + len(zones)) / len(counts))
        x, y, weights = _discretised(polygons, zones, int(count), progress)
        values = {c.name: c.at_steps(x, y, polygons.crs, steps, progress) for c in covariates}
        weights = _where_known(weights, values, progress)
        space = kriger.observations.space
        position = space.positions(*reference.transform(x, y, polygons.crs, space.crs))
        found.append((zones, kriger.over(Places(position, weights), steps, values, share)))
        done += len(zones)
    progress.info(f"Each zone is averaged over up to {counts.max(initial=0):,} weighted points.")
    return kriger.reported(
        [
            assembled(len(polygons), [(zones, each[number]) for zones, each in found])
            for number in range(len(steps))
        ]
    )


def _point_counts(kriger: Kriger, polygons: Polygons, times: int) -> Indices:
    """0 for an empty polygon."""
    space = kriger.observations.space
    bounds = np.array([shape.bounds or (np.nan,) * 4 for shape in polygons.shapes]).reshape(-1, 4)
    corners = reference.transform(bounds[:, ::2], bounds[:, 1::2], polygons.crs, space.crs)
    widths = np.linalg.norm(np.diff(space.positions(*corners), axis=1), axis=2)[:, 0]
    extent = float(np.linalg.norm(np.ptp(kriger.sample.sites, axis=0)))
    counts = np.select(
        [widths > share * extent for share, _ in _POINTS_BY_SIZE], [n for _, n in _POINTS_BY_SIZE]
    )
    most = math.sqrt(_MOST_PAIRS / times) if kriger.scale.is_linear else _MOST_JOINT_VALUES / times
    return np.minimum(counts, max(4, int(most)))


def _discretised(polygons: Polygons, zones: Indices, count: int, progress: Progress) -> Array:
    """x, y and weights, each (zones, points). Short rows repeat their points, with no weight."""
    each = []
    for zone in zones:
        progress.check()
        each.append(polygons.discretised(zone, count))
    table = np.zeros((3, len(zones), max(2, *(len(x) for x, _, _ in each))))
    for row, (x, y, weights) in enumerate(each):
        table[0, row], table[1, row] = np.resize(x, table.shape[2]), np.resize(y, table.shape[2])
        table[2, row, : len(x)] = weights
    return table


def _where_known(weights: Array, values: dict[str, list[Array]], progress: Progress) -> Array:
    """Average over the part of a zone where the covariates have values, filling in `values`."""
    unknown = np.zeros(weights.shape, dtype=bool)
    for arrays in values.values():
        for array in arrays:
            unknown |= np.isnan(array).all(axis=1) & ~np.isnan(array).all(axis=(1, 2))[:, None]
    left = np.where(unknown, 0.0, weights)
    partly = unknown.any(axis=1) & left.any(axis=1)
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

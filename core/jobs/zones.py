"""Means over polygons: block kriging."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Indices, chunks
from ..data import crs as reference
from ..data.steps import Step
from ..kriging.batch import Batch
from ..kriging.kriger import Kriger
from ..kriging.prediction import Prediction
from ..kriging.support import Columns, Places, by_step
from ..progress import LOGGED, Progress
from ..raster.covariates import Covariate
from ..raster.polygons import Polygons

_POINTS_BY_SIZE = ((0.3, 1600), (0.08, 400), (0.0, 100))
"""Points per zone, by its width as a share of the data's: the cost goes with their square."""
_MOST_PAIRS = 1e7
_MOST_JOINT_VALUES = 1600
_VALUES_AT_ONCE = 2e6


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
    found: list[tuple[Indices, list[Prediction]]] = []
    done = 0
    for count in np.unique(counts[counts > 0]):
        zones = np.flatnonzero(counts == count)
        share = progress.part(done / len(counts), (done := done + len(zones)) / len(counts))
        areas = _Areas(kriger, polygons, zones, steps, covariates, share)
        places, columns = coarse = areas.discretised(min(count, most))
        if is_linear or count * times <= _MOST_JOINT_VALUES:
            found.append((zones, kriger.over(places, steps, columns, share)))
        else:
            found.append((zones, areas.means_of_maps(areas.discretised(count), coarse)))
    used = min(counts.max(initial=0), most if is_linear else math.inf)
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


Targets = tuple[Places, Sequence[Columns]]


@dataclass(frozen=True, eq=False)
class _Areas:
    """Some of the zones, which get equally many points."""

    kriger: Kriger
    polygons: Polygons
    zones: Indices
    steps: Sequence[Step]
    covariates: Sequence[Covariate]
    progress: Progress

    def discretised(self, count: int) -> Targets:
        """Zones with fewer points than the rest repeat them, with no weight."""
        each, crs, space = [], self.polygons.crs, self.kriger.sample.space
        for zone in self.zones:
            self.progress.check()
            each.append(self.polygons.discretised(zone, int(count)))
        x, y, weights = np.zeros((3, len(each), max(2, *(len(x) for x, _, _ in each))))
        for row, (east, north, own) in enumerate(each):
            x[row], y[row] = np.resize(east, x.shape[1]), np.resize(north, x.shape[1])
            weights[row, : len(own)] = own
        values = {c.name: c.at_steps(x, y, crs, self.steps, self.progress) for c in self.covariates}
        weights = _where_known(weights, values, self.progress)
        position = space.positions(*reference.transform(x, y, crs, space.crs))
        return Places(position, weights), by_step(values, len(self.steps))

    def means_of_maps(self, fine: Targets, coarse: Targets) -> list[Prediction]:
        """Averages of more back-transformed values than can be predicted jointly.

        The mean needs no joint distribution. The variance is that of the average on the model's
        scale in which each place and time counts by how much the way back stretches its error.
        """
        found, places = [], coarse[0]
        for number, step in enumerate(self.steps):
            mean, in_space, in_time, flags = self._maps(fine[0], step, fine[1][number])
            if places.weights.shape != in_space.shape:
                _, in_space, in_time, _ = self._maps(places, step, coarse[1][number])
            stretch = in_space.sum(axis=1)
            weighted = Places(places.position, in_space / stretch[:, None])
            shares = np.nansum(in_time / stretch, axis=1) + 1e-300
            steps = [replace(step, weights=tuple(shares / shares.sum()))]
            variance, quiet = np.full(len(places), np.nan), self.progress.quiet()
            targets = weighted, steps, coarse[1][number : number + 1]
            for _, zones, kriged in self.kriger.in_parts(Batch.krige, *targets, quiet, joint=False):
                variance[zones] = np.maximum(kriged.gaussian()[1][:, 0, 0], 0.0)
            transform = self.kriger.sample.chain.transform
            found.append(Prediction.of_average(transform, mean, variance * stretch**2, flags))
            self.progress.advance(len(found) / len(self.steps))
        return found

    def _maps(self, places: Places, step: Step, columns: Columns) -> tuple[Array, ...]:
        """Each zone's mean; its stretch by point (zones, q) and by time (r, zones); and flags."""
        kriger, weights, instants = self.kriger, places.weights, step.instants
        points = Places.points(places.position.reshape(weights.size, -1))
        mean, in_space, in_time = np.zeros(len(places)), np.zeros(weights.shape), []
        flags, shape = (
            np.zeros(len(places), np.uint8),
            (len(places), len(instants), weights.shape[1]),
        )
        for part in chunks(len(instants), _VALUES_AT_ONCE / weights.size):
            own = [
                {
                    k: np.broadcast_to(v, shape)[:, time].reshape(-1, 1, 1)
                    for k, v in columns.items()
                }
                for time in range(part.start, part.stop)
            ]
            steps = [Step(float(instant)) for instant in instants[part]]
            for day, each in zip(steps, kriger.over(points, steps, own, self.progress.quiet())):
                scale = kriger.sample.chain.at(kriger.support(points, day.instants, {}).points)[1]
                stretch = scale.ravel() * np.sqrt(each.variance / np.maximum(each.spread, 1e-300))
                stretch = (stretch.reshape(weights.shape) + 1e-150) * weights / len(instants)
                mean += (each.mean.reshape(weights.shape) * weights).sum(axis=1) / len(instants)
                flags |= np.bitwise_or.reduce(each.flags.reshape(weights.shape), axis=1)
                in_space += stretch
                in_time.append(stretch.sum(axis=1))
        return mean, in_space, np.array(in_time), flags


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

"""Coefficients of covariates that change with time, as a lapse rate does through the year.

Each row is compared with its nearest neighbours of the same time. That cancels the smooth field,
much as generalised least squares would, and needs no model.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array
from ..data.points import Points
from .sample import Sample
from .smoothing import Curve, Ratios, smooth_in_time, standard_gain
from .stage import Affine

_NEIGHBOURS = 5
_STRENGTHS = np.array([1.0, 5.0, 25.0, 125.0])
"""Observations' worth of belief in the usual coefficient."""


@dataclass(frozen=True)
class VaryingSlopes:
    """Takes out each time's departure from the usual coefficient, which the trend estimates."""

    revisit: float

    def fit(self, rows: Sample) -> Affine:
        """For the covariates that the mean lists as varying."""
        curves = {name: curve for name, curve, _ in self.curves(rows, rows.mean.varying)}
        return _Departures(curves, {name: float(rows.columns[name].mean()) for name in curves})

    def curves(self, rows: Sample, names: tuple[str, ...]) -> Iterator[tuple[str, Curve, float]]:
        """Each with its held-out gain over a constant coefficient, in standard errors."""
        covariates = rows.mean.covariates
        contrasts = _contrasts(rows, [rows.values, *(rows.columns[name] for name in covariates)])
        design = contrasts[:, 1:]
        left = contrasts[:, 0] - design @ np.linalg.lstsq(design, contrasts[:, 0], rcond=None)[0]
        for name in names:
            own = design[:, covariates.index(name)]
            if size := float(np.mean(own**2)):
                ratios = Ratios(rows, own * left, own**2, 0.0, _squared_error)
                curve, held_out = smooth_in_time(ratios, self.revisit, list(size * _STRENGTHS))
                gains = -_squared_error(held_out, ratios.totals, ratios.weights)
                yield name, curve, standard_gain(gains, rows.station_of)
                left = left - own * curve.at(rows.points.time)


@dataclass(frozen=True, eq=False)
class _Departures(Affine):
    curves: Mapping[str, Curve]
    centres: Mapping[str, float]

    def at(self, points: Points) -> tuple[Array, Array]:
        offset = np.zeros(())
        for name, curve in self.curves.items():
            offset = offset + curve.at(points.time) * (points.columns[name] - self.centres[name])
        return offset, np.ones(())


def _squared_error(slope: Array, totals: Array, weights: Array) -> Array:
    return slope * (slope * weights - 2 * totals)


def _contrasts(rows: Sample, columns: list[Array]) -> Array:
    """Each row less the mean of its neighbours; 0 for a row that is alone at its time."""
    apart = 2 * rows.diagonal + 1
    places = np.column_stack([rows.points.position, rows.time_of * 2 * apart])
    tree = cKDTree(places, balanced_tree=False)
    near = tree.query(places, range(2, _NEIGHBOURS + 2), distance_upper_bound=apart)[1]
    values = np.nan_to_num(np.column_stack(columns))
    counts = (near < len(rows)).sum(axis=1)[:, None]
    totals = np.pad(values, ((0, 1), (0, 0)))[near].sum(axis=1)
    return (counts * values - totals) / np.maximum(counts, 1)

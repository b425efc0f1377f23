"""Repeated readings as one row, and their errors carried through the transform.

An error e with mean 0 and deviation s, on a true level t, gives g(t + e) a variance of about
(s g'(t))^2 and a bias of s^2 g''(t) / 2. With the reading itself in place of t, a log would give
each reading that errs low a low weight, and the maps would be too high. So t is estimated.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array, Indices, Mask
from ..data.columns import counted
from ..data.observations import Observations
from ..progress import Progress
from .settings import Mean
from .transforms import Rectified, Transform

_PLAUSIBLE = 4.0
"""Deviations within which a true level lies of its reading, even if the errors are skewed."""


class Readings:
    """The observations behind the rows of their network."""

    def __init__(
        self, observations: Observations, measurement_error: float, mean: Mean, progress: Progress
    ) -> None:
        self._observations, self._row_of = observations, observations.network.row_of
        self._model_error = measurement_error
        self.have_errors = observations.errors is not None and bool(observations.errors.any())
        self.counts = np.bincount(self._row_of).astype(float)
        self._order: Indices | slice = slice(None)
        if repeated := len(observations) - len(self.counts):
            # So that no sum depends on the order of the rows.
            self._order = np.argsort(observations.values)
            weighted = self.have_errors or measurement_error
            treatment = "all kept, weighted by their errors" if weighted else "merged by their mean"
            progress.info(f"Found {counted(repeated, 'repeat')} of a place and time: {treatment}.")
        none = np.zeros(len(observations), dtype=bool)
        undetected = none if observations.below is None else observations.below
        self.values = observations.values
        if (limit := mean.detection_limit) is not None:
            substituted = _stand_ins(self.values, undetected, limit, progress)
            undetected = undetected | substituted
            self.values = np.where(substituted, limit, self.values)
        self.undetected = self._total(undetected) == self.counts
        """The rows whose readings are all non-detects."""
        censored = undetected | (self.values == 0) if mean.zeros == "censored" else undetected
        self.below = self._total(censored) == self.counts
        suspect = none if observations.suspect is None else observations.suspect
        self.suspect = (self._total(suspect) > 0) & ~self.below
        if (mixed := undetected & ~self.undetected[self._row_of]).any():
            # Beside a repeat that was detected, a non-detect is probably not far below its limit.
            detected = self.mean(self.values, ~undetected + 1e-300)[self._row_of]
            self.values = np.where(mixed, np.minimum(self.values / 2, detected), self.values)

    def mean(self, column: Array, weights: Array | None = None) -> Array:
        """Of each row's observations."""
        if weights is None:
            return self._total(column) / self.counts
        return self._total(column * weights) / self._total(weights)

    def _total(self, column: Array) -> Array:
        return np.bincount(self._row_of[self._order], column[self._order])

    def merged(self, transform: Transform, own: Mask) -> tuple[Array, Array, Array]:
        """Each row as observed, transformed, and its error variance beyond the model's share.

        With errors, a row is the precision-weighted mean of its readings, which gives what keeping
        them all would. Levels are learnt from the rows that are `own`.
        """
        values, none = self.values, np.zeros(len(self.counts))
        if not (self.have_errors or self._model_error):
            return self.mean(values), transform.forward(self.mean(values)), none
        transformed, deviations = transform.forward(values), self._observations.errors
        if deviations is None or not self.have_errors:
            return transform.inverse(self.mean(transformed)), self.mean(transformed), none
        is_plain = transform.is_linear or isinstance(transform, Rectified)
        levels = values if is_plain else self._levels(transform, deviations, own)
        bias, variance = transform.carried(levels, deviations)
        precision = 1 / np.maximum(variance + self._model_error, 1e-30 * variance.max())
        errors = np.maximum(1 / self._total(precision) - self._model_error / self.counts, 0.0)
        return self.mean(values, precision), self.mean(transformed - bias, precision), errors

    def own_variances(self, transform: Transform) -> Array:
        """Of each row's stated errors, in the data's units."""
        deviations = self._observations.errors
        if transform.is_linear or deviations is None or not self.have_errors:
            return self.merged(Transform(), self.counts > 0)[2]
        return 1 / self._total(np.maximum(deviations, 1e-15 * deviations.max()) ** -2.0)

    def _levels(self, transform: Transform, deviations: Array, own: Mask) -> Array:
        """Each reading regressed on all that its own error does not move.

        That is its stated deviation, which often grows with the level, and the other readings of
        its station and of its time. Errors stated as a share of the reading give the reading back.
        """
        network, values = self._observations.network, self.values
        used = own[self._row_of] & (deviations > 0)
        if not used.any():
            return values
        transformed, size = transform.forward(values), np.where(deviations > 0, deviations, 1.0)
        columns = [np.log(size), np.sqrt(size)]
        for labels in (network.station_of[self._row_of], network.time_of[self._row_of]):
            columns += [_others(column, labels, used) for column in (transformed, columns[0])]
        design = np.column_stack(columns)
        design = (design - design[used].mean(axis=0)) / (np.abs(design[used]).max(axis=0) + 1e-300)
        centre = transformed[used].mean()
        slopes = np.linalg.lstsq(design[used], transformed[used] - centre, rcond=None)[0]
        reach = transform.forward(values + _PLAUSIBLE * np.outer([-1, 1], deviations))
        expected = np.clip(centre + design @ slopes, *reach)
        bias = transform.carried(transform.inverse(expected), deviations)[0]
        return transform.inverse(expected - bias)


def _stand_ins(values: Array, undetected: Mask, limit: float, progress: Progress) -> Mask:
    """The rows of one value, from half the limit up, if it makes up most of those below the limit.

    The limit was guessed from such a pile, and says nothing about data that have none.
    """
    low = (values < limit) & ~undetected
    if not low.any():
        return low
    distinct, counts = np.unique(values[low], return_counts=True)
    value, count = distinct[counts.argmax()], int(counts.max())
    if count > max(1, low.sum() / 2) and value >= 0.499 * limit:
        progress.info(
            f"The value {value:g}, in {counted(count, 'row')}, counts as a non-detect below the "
            f'model\'s "detection_limit" of {limit:g}.'
        )
        return low & (values == value)
    progress.info(
        f'No value piles up below the model\'s "detection_limit" of {limit:g}, so what lies below '
        f"it ({counted(low.sum(), 'row')}) counts as exact."
    )
    return np.zeros(len(values), dtype=bool)


def _others(column: Array, labels: Indices, used: Mask) -> Array:
    """The mean of the other used entries with each one's label, or else of all that are used."""
    count = np.bincount(labels, used)[labels] - used
    total = np.bincount(labels, column * used)[labels] - column * used
    return np.where(count > 0, total / np.maximum(count, 1), column[used].mean())

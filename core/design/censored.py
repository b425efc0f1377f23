"""Ranking stations where some values are censored.

A non-detect says more once the neighbour that had already told the same is gone. So the error
variances that stand for censoring are fitted again for each set of stations that is left.

The variance then depends on what was measured, and can even fall without a station whose values
were a surprise. The maps only look surer for that, so it is no reason to drop the station.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import linalg

from ..arrays import Array, Indices, renumbered
from ..chain.sample import Sample
from ..kriging.field_stages import FieldStages
from ..kriging.kriger import Kriger
from ..progress import Progress
from .occasions import EXACT_ROWS
from .removal import INDISPENSABLE, Ranking, Removal

_MOST_WORK = 60_000
"""Stations times rows."""
_NOTICEABLE = 1e-3
_TRIALS = 4
"""Stations that are tried afresh at each turn: those that were missed least when last tried."""


def can_refit(sample: Sample) -> bool:
    """True if the rows are few enough to be censored again for every station."""
    stations = len(np.unique(sample.station_of))
    return len(sample) <= EXACT_ROWS and stations * len(sample) <= _MOST_WORK


class CensoredRemoval:
    """For a `Removal` of all the kriger's rows, from which nothing has been dropped."""

    def __init__(self, kriger: Kriger, removal: Removal, variance: float) -> None:
        self._kriger, self._removal, self._variance = kriger, removal, variance
        self._stages = FieldStages(kriger.chain.sample, kriger.plan.model)
        self._stations = renumbered(kriger.sample.station_of)

    def rank(self, progress: Progress) -> Ranking:
        """Drop whichever station is missed least, again and again."""
        count = int(self._stations.max()) + 1
        loss, alone, gone, total = np.empty(count), np.empty(count), np.arange(0), 0.0
        for station in range(count):
            loss[station], alone[station] = self._without(station, gone, total, progress)
            progress.advance((station + 1) / count / _TRIALS)
        latest, rise = loss.copy(), np.full(count, np.nan)
        for turn in range(1, count):
            left, tried = np.setdiff1d(np.arange(count), gone), dict[int, float]()
            while len(tried) < _TRIALS and (least := left[latest[left].argmin()]) not in tried:
                latest[least], tried[least] = self._without(least, gone, total, progress)
            station = min(tried, key=lambda each: latest[each])
            if np.isinf(tried[station]):
                break
            total = rise[station] = tried[station]
            gone = np.append(gone, station)
            progress.advance((1 + (_TRIALS - 1) * turn / count) / _TRIALS)
        surprising = np.flatnonzero(alone < -_NOTICEABLE).tolist()
        return replace(Ranking.of(loss, gone.tolist(), rise), surprising=surprising)

    def _without(
        self, station: int, gone: Indices, so_far: float, progress: Progress
    ) -> tuple[float, float]:
        """Its loss once the others are `gone`, which cost `so_far`; and the rise without them all.

        In place of a fall, the loss is the rise with the censoring as all the stations showed it.
        """
        both, errors = np.append(gone, station), self._kriger.sample.errors
        is_left = ~np.isin(self._stations, both)
        refitted = self._stages.fit(self._kriger.chain.sample, is_left, progress.quiet())
        rise = self._rise(both, refitted.errors)
        if rise >= so_far:
            return rise - so_far, rise
        return self._rise(both, errors) - self._rise(gone, errors), rise

    def _rise(self, gone: Indices, errors: Array) -> float:
        """Relative, with these error variances. Errors that grow by D add tr((1 / D + Q) \\ M)."""
        before = self._kriger.sample.errors
        change = np.where(np.isin(self._stations, gone), np.inf, errors - before)
        rows = np.flatnonzero(np.abs(change) > 1e-9 * before)
        if not len(rows):
            return 0.0
        precision, usage = self._removal.among(rows)
        factor = linalg.lu_factor(precision + np.diag(1 / change[rows]))
        rise = float(np.trace(linalg.lu_solve(factor, usage))) / self._variance
        return rise if abs(rise) < INDISPENSABLE else np.inf

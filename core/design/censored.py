"""Ranking stations where some values are censored.

A non-detect says more once the neighbour that had already told the same is gone. So the error
variances that stand for censoring are fitted again for each set of stations that is left.
"""

from __future__ import annotations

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

    def rise(self, gone: Indices, progress: Progress) -> float:
        """Relative, without these stations. Errors that grow by D add tr((1 / D + Q) \\ M)."""
        is_left, sample = ~np.isin(self._stations, gone), self._kriger.sample
        errors = self._stages.fit(self._kriger.chain.sample, is_left, progress.quiet()).errors
        change = np.where(is_left, errors - sample.errors, np.inf)
        rows = np.flatnonzero(np.abs(change) > 1e-9 * sample.errors)
        precision, usage = self._removal.among(rows)
        factor = linalg.lu_factor(precision + np.diag(1 / change[rows]))
        rise = float(np.trace(linalg.lu_solve(factor, usage))) / self._variance
        return rise if abs(rise) < INDISPENSABLE else np.inf

    def rank(self, progress: Progress) -> Ranking:
        """Drop whichever station changes the variance least, again and again.

        It can fall, where a station showed the maps to be surer than they had a right to be.
        """
        count = int(self._stations.max()) + 1
        loss, gone, total = np.empty(count), np.arange(0), 0.0
        for station in range(count):
            loss[station] = self.rise(np.array([station]), progress)
            progress.advance((station + 1) / count / _TRIALS)
        latest: Array = loss.copy()
        rise = np.full(count, np.nan)
        for turn in range(1, count):
            left, tried = np.setdiff1d(np.arange(count), gone), list[int]()
            while len(tried) < _TRIALS and (least := left[abs(latest[left]).argmin()]) not in tried:
                latest[least] = self.rise(np.append(gone, least), progress) - total
                tried.append(least)
            station = tried[int(abs(latest[tried]).argmin())]
            if np.isinf(latest[station]):
                break
            total += latest[station]
            gone, rise[station] = np.append(gone, station), total
            progress.advance((1 + (_TRIALS - 1) * turn / count) / _TRIALS)
        return Ranking.of(loss, gone.tolist(), rise)

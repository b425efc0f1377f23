"""A sample of the variogram cloud: half the squared difference of each pair."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices
from ..chain.sample import Sample
from .snapshots import Snapshots, distances
from .verdict import SEED

_PAIRS = 50_000
_VISITS_APART = 15


@dataclass(frozen=True, eq=False)
class Cloud:
    """Pairs at about the same time, and pairs at the same place. Either may be empty."""

    distance: Array
    in_space: Array
    time_lag: Array
    in_time: Array


def sample_cloud(sample: Sample, snapshots: Snapshots) -> Cloud:
    """The same data always give the same pairs."""
    first, second = snapshots.simultaneous_pairs(_PAIRS)
    earlier, later = _revisits(sample)
    residuals, time = sample.residuals, sample.points.time
    return Cloud(
        distances(sample, first, second),
        (residuals[first] - residuals[second]) ** 2 / 2,
        time[later] - time[earlier],
        (residuals[later] - residuals[earlier]) ** 2 / 2,
    )


def _revisits(sample: Sample) -> tuple[Indices, Indices]:
    by_site = np.argsort(sample.site_of, kind="stable")
    count = len(sample) * _VISITS_APART
    drawn = np.random.default_rng(SEED).choice(count, min(count, _PAIRS), replace=False)
    start, skipped = np.divmod(drawn, _VISITS_APART)
    end = start + skipped + 1
    earlier, later = by_site[start[end < len(sample)]], by_site[end[end < len(sample)]]
    same = sample.site_of[earlier] == sample.site_of[later]
    earlier, later = earlier[same], later[same]
    # The few pairs that straddle a long gap would stretch the axis.
    lag = sample.points.time[later] - sample.points.time[earlier]
    usual = lag <= (np.quantile(lag, 0.95) if len(lag) else 0)
    return earlier[usual], later[usual]

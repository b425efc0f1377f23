"""What each station measured at each step of a series."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array, Indices, Mask
from ...core.data.observations import Observations
from ...core.raster.series import Series


@dataclass(frozen=True, eq=False)
class StepReadings:
    """An entry for each station and step that have anything to show."""

    steps: Indices
    rows: Indices
    """One of the entry's observations."""
    values: Array
    """The mean of its observations, with non-detects at their limits."""
    counts: Indices
    non_detects: Indices

    @classmethod
    def of(cls, series: Series, data: Observations, eligible: Mask) -> StepReadings:
        """Under period means all within the period, and else those of the nearest time."""
        network = data.network
        if series.period_mean:
            edges = np.append(series.instants, series.spans[-1][1])
            steps = np.searchsorted(edges, data.instants, "right") - 1
            rows = np.flatnonzero(eligible & (steps >= 0) & (steps < len(series.spans)))
        else:
            steps, rows = _nearest_in_time(series, data, eligible)
        sites = network.site_of[network.row_of[rows]]
        keys = steps[rows].astype(np.int64) * len(network.sites) + sites
        _, first, entry = np.unique(keys, return_index=True, return_inverse=True)
        counts = np.bincount(entry)
        below = np.zeros(len(rows)) if data.below is None else data.below[rows]
        means = np.bincount(entry, data.values[rows]) / counts
        limits = np.bincount(entry, below).astype(int)
        return cls(steps[rows[first]], rows[first], means, counts, limits)


def _nearest_in_time(series: Series, data: Observations, eligible: Mask) -> tuple[Indices, Indices]:
    """Each observation's nearest step, and the observations that stand for their stations there.

    None is further from its step than half the usual time between a station's visits, so a
    daily station that missed the day shows nothing, not the day before.
    """
    starts, ends = np.array(series.spans).T
    edges = np.append(starts[0] - (ends[0] - starts[0]) / 2, (starts + ends) / 2)
    steps = np.searchsorted(edges, data.instants, "left") - 1
    rows = np.flatnonzero(eligible & (steps >= 0) & (steps < len(starts)))
    network = data.network
    stations = network.station_of[network.row_of]
    order = np.lexsort((data.instants, stations))
    gaps = np.diff(data.instants[order])
    gaps = gaps[(np.diff(stations[order]) == 0) & (gaps > 0)]
    lags = data.instants[rows] - starts[steps[rows]]
    if len(gaps):
        reach = np.median(gaps) / 2
        near = (lags > -reach) & (lags <= reach)
        rows, lags = rows[near], lags[near]
    keys = steps[rows].astype(np.int64) * len(network.names) + stations[rows]
    order = np.lexsort((-lags, np.abs(lags), keys))
    _, nearest, entry = np.unique(keys[order], return_index=True, return_inverse=True)
    # Repeats of the nearest time all count.
    return steps, rows[order][lags[order] == lags[order][nearest][entry]]

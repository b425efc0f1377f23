"""Cross-validation errors by place and by time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices
from ..data.network import Network
from ..validation.crossvalidation import CrossValidation

WORST_PLACES = 5
_MOST_TIMES, _PERIODS = 400, 100


@dataclass(frozen=True, eq=False)
class Breakdown:
    """One entry for each group that has a prediction."""

    first: Indices
    """Each group's earliest entry in the cross-validation."""
    count: Indices
    rmse: Array
    bias: Array
    rms_zscore: Array
    coverage: Array

    @classmethod
    def of(cls, validation: CrossValidation, labels: Indices) -> Breakdown:
        """The scores of the entries with each label, in the labels' order."""
        known = np.flatnonzero(np.isfinite(validation.prediction))
        _, first, group, count = np.unique(
            labels[known], return_index=True, return_inverse=True, return_counts=True
        )
        residual, zscore = validation.residual[known], validation.zscore[known]
        columns = (residual**2, -residual, zscore**2, validation.miss[known] == 0)
        squared, bias, z_squared, coverage = (np.bincount(group, c) / count for c in columns)
        return cls(known[first], count, np.sqrt(squared), bias, np.sqrt(z_squared), coverage)

    @property
    def worst_first(self) -> Indices:
        """The groups by falling RMSE."""
        return np.argsort(-self.rmse, kind="stable")


def by_place(validation: CrossValidation) -> Breakdown:
    """A group for each station."""
    return Breakdown.of(validation, validation.stations)


def place_names(validation: CrossValidation, entries: Indices) -> list[str]:
    """The name of each entry's station, or else its coordinates."""
    names = validation.observations.network.names[validation.stations[entries]]
    places = zip(names, validation.x[entries], validation.y[entries])
    return [name or f"({x:.8g}, {y:.8g})" for name, x, y in places]


def by_time(validation: CrossValidation) -> Breakdown:
    """A group for each time; or for each of some equal periods, if times are many or unshared."""
    return Breakdown.of(validation, time_groups(validation.observations.network)[validation.rows])


def time_groups(network: Network) -> Indices:
    """Labels that rise with time, and are few enough to plot and to list."""
    instants, times = network.instants, len(network.times)
    if times == 1 or (network.shares_times and times <= _MOST_TIMES):
        return network.time_of
    periods = int(np.clip(len(instants) // 10, 1, _PERIODS))
    elapsed = (instants - instants[0]) / np.ptp(instants)
    return np.minimum(elapsed * periods, periods - 1).astype(int)

"""What each cross-validation scheme leaves out together."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Indices, one_of_each, renumbered
from ..chain.sample import Sample
from ..data.network import Network
from ..data.points import compact_blocks
from ..data.stations import VISITS
from ..errors import DataError, SettingsError

SCHEMES = {
    "location": "Leave a location out",
    "observation": "Leave an observation out",
    "time": "Leave a time out",
    "blocks": "Spatial blocks",
    "forecast": "Forecast",
    "gaps": "Gaps at a station",
}
"""Names and titles, in the order of the algorithm's option."""
KEPT = -1
"""The label of rows that are never left out."""
_HALVINGS = 4
_MOST_GAPS, _SHORTEST_GAP = 12, 3
"""Runs in the record, as months in a year, and the fewest visits in one."""


def groups_of(network: Network, scheme: str) -> Indices:
    """A label for each row. A forecast leaves out a row's own time, and all later ones too."""
    if scheme not in SCHEMES:
        raise SettingsError(f"The scheme must be one of {', '.join(SCHEMES)}.")
    groups, things = np.arange(len(network)), "observations"
    if scheme in ("time", "forecast"):
        groups, things = network.time_of, "times"
    elif scheme == "location":
        groups, things = network.station_of, "locations"
    elif scheme == "blocks":
        groups, things = _blocks(network), "locations"
    elif scheme == "gaps":
        groups = _runs(network)
    if groups.min() == groups.max():
        raise DataError(
            f'"{SCHEMES[scheme]}" needs at least two {things}, but the data have only one. '
            "Choose another scheme."
        )
    return groups


def with_other_variables(groups: Indices, sample: Sample, scheme: str) -> Indices:
    """From the labels of the value's rows to those of all the rows.

    A map has no variable at its cells, nor a forecast at its time, so those schemes leave out all
    of them. The others test filling the value's gaps, and keep the rest.
    """
    if sample.variables == 1:
        return groups
    if scheme == "forecast":
        return sample.time_of
    is_value, labels = sample.variable_of == 0, np.full(len(sample), KEPT)
    if scheme == "location":
        labels = np.where(np.isin(sample.station_of, groups), sample.station_of, KEPT)
    elif scheme == "blocks":
        sites, first = np.unique(sample.site_of[is_value], return_index=True)
        nearest = cKDTree(sample.ground[sites]).query(sample.ground)[1]
        labels = groups[first][nearest][sample.site_of]
    labels[is_value] = groups
    return labels


def dealt(groups: Indices, count: int) -> Indices:
    """The groups dealt out in turn into so many larger ones."""
    return np.where(groups == KEPT, KEPT, groups % count)


def _runs(network: Network) -> Indices:
    """Each station's rows in each of some equal parts of the period."""
    stations = renumbered(network.station_of)
    visits = len(network) // (stations.max() + 1)
    if visits < VISITS:
        raise DataError(
            f'"{SCHEMES["gaps"]}" needs stations that report again and again, but most of these '
            "places have one observation. Choose another scheme."
        )
    parts = int(np.clip(visits // _SHORTEST_GAP, 2, _MOST_GAPS))
    return renumbered(stations * parts + network.time_of * parts // len(network.times))


def _blocks(network: Network) -> Indices:
    """Up to 16 compact blocks with equally many sites. A station that was moved stays whole."""
    labels, stations = compact_blocks(network.ground, _HALVINGS), renumbered(network.station_of)
    first = one_of_each(stations)
    stay_whole = network.has_stations or network.space.vertical
    return labels[network.site_of[first][stations] if stay_whole else network.site_of]

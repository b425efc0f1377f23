"""What each cross-validation scheme leaves out together."""

from __future__ import annotations

import numpy as np

from ..arrays import Indices, one_of_each, renumbered
from ..data.network import Network
from ..data.points import compact_blocks
from ..errors import DataError, SettingsError

SCHEMES = {
    "location": "Leave a location out",
    "observation": "Leave an observation out",
    "time": "Leave a time out",
    "blocks": "Spatial blocks",
    "forecast": "Forecast",
}
"""Names and titles, in the order of the algorithm's option."""
_HALVINGS = 4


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
    if groups.min() == groups.max():
        raise DataError(
            f'"{SCHEMES[scheme]}" needs at least two {things}, but the data have only one. '
            "Choose another scheme."
        )
    return groups


def _blocks(network: Network) -> Indices:
    """Up to 16 compact blocks with equally many sites. A station that was moved stays whole."""
    labels, stations = compact_blocks(network.sites, _HALVINGS), renumbered(network.station_of)
    first = one_of_each(stations)
    return labels[network.site_of[first][stations] if network.has_stations else network.site_of]

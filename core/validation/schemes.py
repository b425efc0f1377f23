"""What each cross-validation scheme leaves out together."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, Indices
from ..chain.sample import Sample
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


def groups_of(sample: Sample, scheme: str) -> Indices:
    """A label for each row. A forecast leaves out a row's own time, and all later ones too."""
    if scheme not in SCHEMES:
        raise SettingsError(f"The scheme must be one of {', '.join(SCHEMES)}.")
    groups, things = np.arange(len(sample)), "observations"
    if scheme in ("time", "forecast"):
        groups, things = sample.time_of, "times"
    elif scheme == "location":
        groups, things = sample.site_of, "locations"
    elif scheme == "blocks":
        groups, things = _blocks(sample.sites)[sample.site_of], "locations"
    if groups.min() == groups.max():
        raise DataError(
            f'"{SCHEMES[scheme]}" needs at least two {things}, but the data have only one. '
            "Choose another scheme."
        )
    return groups


def _blocks(sites: Array) -> Indices:
    """Up to 16 compact blocks with equally many sites, by halving along the longer side."""
    blocks = [np.arange(len(sites))]
    for _ in range(_HALVINGS):
        halves: list[Indices] = []
        for block in blocks:
            along = sites[block, np.ptp(sites[block], axis=0).argmax()]
            halves += np.array_split(block[np.argsort(along, kind="stable")], 2)
        blocks = [half for half in halves if len(half)]
    labels = np.empty(len(sites), dtype=int)
    for label, block in enumerate(blocks):
        labels[block] = label
    return labels

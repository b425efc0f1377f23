"""Which observations are one station, though its coordinates wander as a GPS's do."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ..arrays import Array, Indices, Mask, renumbered
from .points import site_numbers

VISITS = 2
"""Rows per place from which places count as stations: most rows then have a partner in time."""
_MOST_SCATTER = 150.0
"""Metres from a station's centre. A poor GPS fix, or a degree rounded to 0.001, stays within it."""
_SPACING_SHARE = 0.1
"""Of the stations' usual spacing, the most that one may scatter."""
_LINKS = (100.0, 30.0, 10.0, 3.0, 1.0, 0.3, 0.1)
"""Metres. Places are joined across each of these gaps in turn, until they make a station."""


def find_stations(
    positions: Array, time_of: Indices, name_of: Indices | None
) -> tuple[Array, Indices]:
    """Each observation's position, at its station's centre if that wanders, and a label for it.

    Places are one station if they lie close together, far from the others, and never report at
    the same time, as two instruments side by side would. Different names (0 for none) are never
    joined, and one name is one station even if it travels.
    """
    names = np.zeros(len(positions), dtype=np.int64) if name_of is None else name_of
    place_of = renumbered(site_numbers(positions) * (names.max() + 1) + names)
    first = np.unique(place_of, return_index=True)[1]
    places, named = positions[first], names[first]
    station, moved = np.arange(len(places)), places.copy()
    undecided = np.ones(len(places), dtype=bool)
    for group in _groupings(places, named):
        sizes = np.bincount(group)
        if VISITS * len(sizes) > len(positions) or not undecided[sizes[group] > 1].any():
            continue
        centres = np.column_stack([np.bincount(group, axis) / sizes for axis in places.T])
        found = undecided & _is_station(places, group, centres, place_of, time_of)[group]
        station[found] = np.unique(group, return_index=True)[1][group[found]]
        # Two unnamed places may be a well and its replacement, so each stays where it is.
        wanders = found & ((sizes[group] > 2) | (named > 0))
        moved[wanders] = centres[group[wanders]]
        undecided &= ~found
    if name_of is None and VISITS * len(np.unique(station)) > len(positions):
        return positions, place_of  # among scattered points, a few are close by chance
    return moved[place_of], np.where(named > 0, -named, station)[place_of]


def _groupings(places: Array, names: Indices) -> Iterator[Indices]:
    """Labels for the places, from coarse to fine."""
    if names.any():
        yield renumbered(np.where(names > 0, -names, np.arange(len(names))))
    for link in _LINKS:
        cells = np.floor(places / link)
        cell_of = site_numbers(cells)
        cells = cells[np.unique(cell_of, return_index=True)[1]]
        pairs = cKDTree(cells, balanced_tree=False).query_pairs(1, np.inf, output_type="ndarray")
        graph = sparse.coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), (len(cells),) * 2)
        count, joined = sparse.csgraph.connected_components(graph, directed=False)
        yield renumbered(joined[cell_of].astype(np.int64) * (names.max() + 1) + names)
        if count > 0.9 * len(places) > 1000:
            return  # scattered points, which finer links would only part further


def _is_station(
    places: Array, group: Indices, centres: Array, place_of: Indices, time_of: Indices
) -> Mask:
    spacing = np.median(cKDTree(centres).query(centres, [2])[0])
    is_far = np.linalg.norm(places - centres[group], axis=1) > min(
        _MOST_SCATTER, _SPACING_SHARE * spacing
    )
    times = time_of.max() + 1
    place, time = np.divmod(np.unique(place_of * times + time_of), times)
    visits = np.bincount(np.unique(group[place] * times + time) // times)
    # The odd repeated reading aside, a station is at one place at a time.
    return (np.bincount(group, is_far) == 0) & (visits >= 0.95 * np.bincount(group[place]))

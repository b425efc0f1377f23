"""Which observations are one station, though its coordinates wander as a GPS's do."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ..arrays import Array, Indices, Mask, one_of_each, renumbered
from .points import site_numbers

VISITS = 2
"""Rows per place from which places count as stations: most rows then have a partner in time."""
_MOST_SCATTER = 150.0
"""Metres from a station's centre. A poor GPS fix, or a degree rounded to 0.001, stays within it."""
_WANDERING, _RESURVEYED = 0.1, 0.01
"""The most that a station may scatter, as a share of the usual spacing. A few places that are each
revisited may be neighbouring wells, so they must be closer still, and keep their coordinates."""
_NESTED_WELLS = 5
"""The most wells in one nest. More places, unevenly visited, may be a GPS's rounded fixes."""
_UNEVEN, _RARE = 1.3, 0.2
"""Judgements: the visits' mean square over their squared mean, and the share of single visits."""
_CELLS_PER_STATION = 1.8
"""With more cells than this for each possible station, nearly every row has a cell to itself."""
_LINKS = (100.0, 30.0, 10.0, 3.0, 1.0, 0.3, 0.1)
"""Metres. Places are joined across each of these gaps in turn, until they make a station."""


def find_stations(
    positions: Array, time_of: Indices, names: Indices
) -> tuple[Array, Indices, Indices]:
    """The sites, with a wandering station's at its centre, and each observation's site and station.

    `names` are numbers, with 0 for none. Different names are never joined, and one name is one
    station even if it travels.
    """
    place_of = renumbered(site_numbers(positions) * (names.max() + 1) + names)
    first = one_of_each(place_of)
    places, named = positions[first], names[first]
    station, moved = np.arange(len(places)), places.copy()
    undecided, visits = np.ones(len(places), dtype=bool), np.bincount(place_of)
    for group in _groupings(places, named, len(positions) // VISITS):
        sizes = np.bincount(group)
        if VISITS * len(sizes) > len(positions) or not undecided[sizes[group] > 1].any():
            continue
        centres = np.column_stack([np.bincount(group, axis) / sizes for axis in places.T])
        spacing = np.median(cKDTree(centres).query(centres, [2])[0])
        rows = np.bincount(group, visits)
        are_fixes = (sizes > 2) & (rows < VISITS * sizes)
        # Rounded fixes recur, some far more often than others. So do key wells, but on no lattice.
        unevenness = sizes * np.bincount(group, visits**2) / rows**2
        are_rare = np.bincount(group, visits == 1) / sizes >= _RARE
        are_fixes |= (sizes > _NESTED_WELLS) & are_rare
        are_uneven = (sizes > _NESTED_WELLS) & (unevenness > _UNEVEN) & ~are_fixes
        are_fixes |= _on_lattice(places, group, are_uneven)
        wanders = are_fixes[group] | (named > 0)
        most = np.minimum(np.where(wanders, _WANDERING, _RESURVEYED) * spacing, _MOST_SCATTER)
        is_compact = np.bincount(group, np.linalg.norm(places - centres[group], axis=1) > most) == 0
        found = undecided & (is_compact & _reports_as_one(group, place_of, time_of))[group]
        station[found] = one_of_each(group)[group[found]]
        moved[found & wanders] = centres[group[found & wanders]]
        undecided &= ~found
    site = np.arange(len(places))
    if names.any():
        site = site_numbers(moved)
        station = _by_site(renumbered(np.where(named > 0, -named, station)), site)
    elif VISITS * len(station[station == site]) > len(positions):
        station, moved = site, places  # among scattered points, a few are close by chance
    elif (moved != places).any():
        site = site_numbers(moved)
        station = _by_site(renumbered(station), site)
    return moved[one_of_each(site)], site[place_of], renumbered(station)[place_of]


def _on_lattice(places: Array, group: Indices, asked: Mask) -> Mask:
    """Which of the `asked` groups have most places one same step from the next, in any CRS."""
    if not asked.any():
        return asked
    places, group = places[asked[group]], group[asked[group]]
    gap = cKDTree(places).query(places, [2])[0][:, 0]
    step = np.full(len(asked), np.inf)
    np.minimum.at(step, group, gap)
    return np.bincount(group, np.where(gap <= 1.01 * step[group], 1, -1), len(asked)) > 0


def _by_site(label: Indices, site: Indices) -> Indices:
    """Labels in the order of their sites. Those that never leave one same site become one."""
    low, high = np.full(label.max() + 1, len(site)), np.zeros(label.max() + 1, dtype=int)
    np.minimum.at(low, label, site)
    np.maximum.at(high, label, site)
    return (low * (len(low) + 1) + (low < high) * np.arange(1, len(low) + 1))[label]


def _groupings(places: Array, names: Indices, most: int) -> Iterator[Indices]:
    """Labels for the places, from coarse to fine, while there are at `most` so many."""
    if names.any():
        yield renumbered(np.where(names > 0, -names, np.arange(len(names))))
    for link in _LINKS:
        cells = np.floor(places / link)
        cell_of = site_numbers(cells)
        cells = cells[one_of_each(cell_of)]
        if len(cells) > _CELLS_PER_STATION * most:
            return
        pairs = cKDTree(cells, balanced_tree=False).query_pairs(1, np.inf, output_type="ndarray")
        graph = sparse.coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), (len(cells),) * 2)
        count, joined = sparse.csgraph.connected_components(graph, directed=False)
        yield renumbered(joined[cell_of].astype(np.int64) * (names.max() + 1) + names)
        if count == len(places) or count > most:
            return  # finer links would only part them further


def _reports_as_one(group: Indices, place_of: Indices, time_of: Indices) -> Mask:
    """Which groups are at one place at a time, and report in turn with the others.

    Instruments side by side report together, and a plot's samples are taken one after another.
    """
    own = group[np.unique(time_of * len(group) + place_of) % len(group)]
    visits = np.unique(time_of * len(group) + group[place_of]) % len(group)
    count = np.bincount(visits)
    follows_itself = np.bincount(visits, np.append(False, visits[1:] == visits[:-1]))
    return (count >= 0.95 * np.bincount(own)) & (2 * follows_itself < count)

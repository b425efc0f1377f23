"""The rows that each row is judged against."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Indices, some_of
from ..data.network import Network

_PLACES, _EITHER_SIDE = 8, 4


class Surroundings:
    """Each answer has a line of network rows for each row asked about, with -1 for none."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._by_site = np.argsort(network.site_of, kind="stable")
        self._keys = self._key(network.site_of, network.time_of)[self._by_site]

    def _key(self, sites: Indices, times: Indices) -> Indices:
        return sites.astype(np.int64) * len(self._network.times) + times

    def at_own_place(self, rows: Indices, either_side: int = _EITHER_SIDE) -> Indices:
        """The readings just before and after."""
        site, time = self._network.site_of[rows], self._network.time_of[rows]
        steps = np.delete(np.arange(-either_side, either_side + 1), either_side)
        position = np.searchsorted(self._keys, self._key(site, time))[:, None] + steps
        return self._at(position, site[:, None])

    def nearby(self, rows: Indices, places: int = _PLACES) -> Indices:
        """At the nearest other places, as near in time as can be had."""
        network = self._network
        if not network.has_stations:
            return self.at_the_time(rows)
        sites = self._nearest_sites[network.site_of[rows], :places]
        time = network.time_of[rows, None]
        position = np.searchsorted(self._keys, self._key(sites, time))
        earlier, later = self._at(position - 1, sites), self._at(position, sites)
        wait, ahead = (
            np.where(each < 0, np.inf, np.abs(network.points.time[each] - network.times[time]))
            for each in (earlier, later)
        )
        return np.where(wait < ahead, earlier, later)

    def partners(self) -> tuple[Indices, Indices]:
        """For every row, two that are close by; the first at another place. No search is needed."""
        network = self._network
        order = self._by_site if network.has_stations else self._tree.indices
        before, after = np.empty((2, len(network)), np.intp)
        before[order], after[order] = np.roll(order, 1), np.append(order[1:], -1)
        if network.has_stations:
            return self.nearby(np.arange(len(network)), 1)[:, 0], before
        return np.where(network.site_of[after] == network.site_of, -1, after), before

    def visits(self) -> Indices:
        """For every row, how many its place had before it."""
        sites, found = self._network.site_of[self._by_site], np.empty(len(self._keys), np.intp)
        found[self._by_site] = np.arange(len(sites)) - np.searchsorted(sites, sites)
        return found

    def closest_sites(self, sites: Indices) -> Indices:
        """A line of other sites for each, the nearest first."""
        return self._nearest_sites[sites]

    def at_the_time(self, rows: Indices) -> Indices:
        """The nearest in space and time together, at other places."""
        network, tree = self._network, self._tree
        found = tree.query(tree.data[rows], range(1, min(_PLACES + 3, len(network)) + 1))[1]
        return np.where(network.site_of[found] == network.site_of[rows, None], -1, found)

    def _at(self, position: Indices, sites: Indices) -> Indices:
        rows = self._by_site[np.clip(position, 0, len(self._keys) - 1)]
        is_inside = (position >= 0) & (position < len(self._keys))
        return np.where(is_inside & (self._network.site_of[rows] == sites), rows, -1)

    @cached_property
    def _nearest_sites(self) -> Indices:
        sites = self._network.sites
        found = cKDTree(sites).query(sites, range(2, _PLACES + 2))[1]
        return np.where(found < len(sites), found, -1)

    @cached_property
    def _tree(self) -> cKDTree:
        """One usual wait counts as far as the nearest few places reach within such a wait."""
        network, points = self._network, self._network.points
        waits = (points.time - np.median(points.time)) / network.revisit
        at_once = len(network) / len(np.unique(np.round(waits)))
        places = network.sites[some_of(len(network.sites), min(max(round(at_once), 2), 2000))]
        reach = cKDTree(places).query(places, [min(_PLACES + 1, len(places))])[0]
        speed = float(np.median(reach)) * min(1.0, len(places) / at_once) ** 0.5 or 1.0
        return cKDTree(np.column_stack([points.position, waits * speed]), balanced_tree=False)

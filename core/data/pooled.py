"""The networks of several variables as one, for cokriging."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, Indices
from .network import Network
from .points import SAME_PLACE, site_numbers


def pooled(networks: Sequence[Network]) -> tuple[Network, list[Indices]]:
    """One network, and where each one's rows are in it.

    Each variable has sites of its own, but they share stations, which keep the first one's numbers.
    """
    first, sizes = networks[0], np.cumsum([0, *(len(each) for each in networks)])
    starts = np.cumsum([0, *(len(each.sites) for each in networks)])
    site_of = np.concatenate([each.site_of + start for each, start in zip(networks, starts)])
    instants = np.concatenate([each.instants for each in networks])
    order = np.lexsort((site_of, instants))
    rows = np.split(np.argsort(order), sizes[1:-1])
    distinct, time_of = np.unique(instants[order], return_inverse=True)
    names, stations = _shared_stations(networks)
    whole = Network(
        first.space,
        first.axis,
        sites=_shared_sites(networks),
        scatter=np.concatenate([each.scatter for each in networks]),
        time_unit=first.time_unit,
        times=first.axis.coordinates(distinct, first.time_unit),
        names=names,
        row_of=rows[0][first.row_of],
        site_of=site_of[order],
        station_of=np.concatenate(stations)[order],
        time_of=time_of,
        instants=instants[order],
        source=np.concatenate([each.source for each in networks])[order],
    )
    return whole, rows


def _shared_sites(networks: Sequence[Network]) -> Array:
    """All the sites. A wandering station has one centre, whichever visits a variable has."""
    sites, scatter, width = networks[0].sites, networks[0].scatter, networks[0].space.dimension
    for network in networks[1:]:
        distance, nearest = cKDTree(sites[:, :width]).query(network.ground)
        is_there = distance <= scatter[nearest] + network.scatter + SAME_PLACE
        moved = network.sites.copy()
        moved[is_there, :width] = sites[nearest[is_there], :width]
        # Instruments side by side stay apart.
        rows = site_numbers(np.column_stack([moved[network.site_of], network.time_of]))
        clashing = network.site_of[np.bincount(rows)[rows] > 1]
        moved[clashing] = network.sites[clashing]
        sites, scatter = np.vstack([sites, moved]), np.append(scatter, network.scatter)
    return sites


def _shared_stations(networks: Sequence[Network]) -> tuple[Array, list[Indices]]:
    """The names, and each row's station. One that has an earlier one's name or place is that."""
    names, stations = list(networks[0].names), [networks[0].station_of]
    for number, network in enumerate(networks[1:], 1):
        by_name = {name: station for station, name in enumerate(names) if name}
        known = np.array([by_name.get(name, -1) for name in network.names])
        for earlier, station_of in zip(networks[:number], stations):
            at_site = np.zeros(len(earlier.sites), dtype=int)
            at_site[earlier.site_of] = station_of
            distance, site = cKDTree(earlier.ground).query(network.ground)
            is_there = distance <= earlier.scatter[site] + network.scatter + SAME_PLACE
            rows = np.flatnonzero(is_there[network.site_of] & (known[network.station_of] < 0))
            known[network.station_of[rows]] = at_site[site[network.site_of[rows]]]
        new = np.flatnonzero(known < 0)
        known[new] = len(names) + np.arange(len(new))
        names += list(network.names[new])
        stations.append(known[network.station_of])
    return np.array(names, dtype=object), stations

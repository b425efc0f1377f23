"""Where and when was measured: the one place that knows the stations and the times."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, Indices, Mask, one_of_each, renumbered
from .points import SAME_PLACE, Points
from .schedule import Schedule
from .space import Space
from .stations import VISITS, find_stations
from .timeaxis import TimeAxis, as_datetimes

N = TypeVar("N", bound="Network")
_SCATTERED_STEPS = 45
"""That span scattered times: a variogram's usual 15 lags then reach the customary third."""
_FAR = 20
"""Times the reach of nine tenths of the data, beyond a background well or a rural station."""
_FAR_ORIGIN, _LOCAL_GRID = 4, 1e5
"""The same for (0, 0), which stands for no place; and the metres within which it may be real."""
_NO_DATES = np.array(
    [
        "0001-01-01",
        "1899-12-30",
        "1899-12-31",
        "1900-01-01",
        "1904-01-01",
        "1970-01-01",
        "9999-12-31",
    ],
    dtype="datetime64[D]",
)
"""What databases and spreadsheets write for a missing date."""
_BREAK, _MOST_CAMPAIGNS = 5, 100
"""How many times longer the breaks between campaigns are than any pause, or time, within them."""
_BRIEF = 20
"""The same if one campaign has most of the rows, for it may be a long survey after a pilot."""
_NEARLY_ALL = 0.95
PER_ROW = {"per_row": True}
"""Marks a field with an entry for each row, which `subset` takes along."""


@dataclass(frozen=True, eq=False)
class Network:
    """A row for each place and time, sorted by time and then place, whatever the input's order."""

    space: Space
    axis: TimeAxis
    sites: Array
    """The distinct positions, shape (sites, dimension)."""
    scatter: Array
    """Metres from each site within which its observations were made: 0 unless a GPS wandered."""
    time_unit: str
    times: Array
    """The distinct times in order, in `time_unit`."""
    names: Array
    """Of the stations; empty text for one that has none."""
    row_of: Indices
    """Each observation's row in the whole network."""
    site_of: Indices = field(metadata=PER_ROW)
    station_of: Indices = field(metadata=PER_ROW)
    """A station has one site, unless it was moved or travels."""
    time_of: Indices = field(metadata=PER_ROW)
    instants: Array = field(metadata=PER_ROW)
    source: Indices = field(metadata=PER_ROW)
    """One of the row's observations."""

    @classmethod
    def of(
        cls, space: Space, axis: TimeAxis, given: Array, instants: Array, names: Array | None
    ) -> Network:
        """From each observation's position, instant and station name."""
        distinct, time_of = np.unique(instants, return_inverse=True)
        # Empty text sorts first, so it is number 0.
        listed, name_of = np.unique(
            np.append("", "" if names is None else names), return_inverse=True
        )
        name_of = np.broadcast_to(name_of[1:], len(given))
        sites, site_of, station_of = find_stations(given, time_of, name_of)
        row_of = renumbered(time_of.astype(np.int64) * len(sites) + site_of)
        source, scatter = one_of_each(row_of), np.zeros(len(sites))
        off = np.linalg.norm(given - sites[site_of], axis=1)
        np.maximum.at(scatter, site_of[off > 2 * SAME_PLACE], off[off > 2 * SAME_PLACE])
        named = np.zeros(station_of.max() + 1, dtype=int)
        np.maximum.at(named, station_of[name_of > 0], name_of[name_of > 0])
        times = axis.coordinates(distinct, axis.unit)
        rows = (*(each[source] for each in (site_of, station_of, time_of, instants)), source)
        return cls(space, axis, sites, scatter, axis.unit, times, listed[named], row_of, *rows)

    def __len__(self) -> int:
        return len(self.site_of)

    def subset(self: N, rows: slice | Indices | Mask) -> N:
        """Some rows, given in order. The stations keep their numbers."""
        own = {f.name: getattr(self, f.name)[rows] for f in fields(self) if f.metadata}
        sites, own["site_of"] = np.unique(own["site_of"], return_inverse=True)
        times, own["time_of"] = np.unique(own["time_of"], return_inverse=True)
        own.update(sites=self.sites[sites], scatter=self.scatter[sites], times=self.times[times])
        return replace(self, **own)

    @cached_property
    def points(self) -> Points:
        """The rows' positions and times."""
        return Points(self.sites[self.site_of], self.times[self.time_of])

    @cached_property
    def diagonal(self) -> float:
        """Of the sites' bounding box, in metres; 0 for one site."""
        return float(np.linalg.norm(np.ptp(self.sites, axis=0)))

    @property
    def has_stations(self) -> bool:
        """True if places are typically visited again and again."""
        return len(self) >= VISITS * len(self.sites)

    @property
    def shares_times(self) -> bool:
        """True if several places typically report at the same instant."""
        return len(self) >= VISITS * len(self.times)

    @cached_property
    def schedule(self) -> Schedule:
        """The rhythm of the rows, far times aside."""
        return Schedule.of(self.instants[~self.far_times], self.axis)

    @cached_property
    def far_times(self) -> Mask:
        """The rows far outside the period of the rest: strays, and short surveys."""
        far = _are_far(self.instants[:, None])
        for rows in self._bursts(far):
            far[rows] = len(np.unique(self.time_of[rows])) <= _MOST_CAMPAIGNS
        return far

    @cached_property
    def stray_times(self) -> Mask:
        """The far rows that are no survey, such as placeholders and mistyped years."""
        stray = self.far_times.copy()
        for rows in self._bursts(self.far_times):
            is_wide = 2 * len(np.unique(self.site_of[rows])) > len(self.sites)
            stray[rows] = len(rows) < 3 or not (is_wide or len(rows) > 0.01 * len(self))
        if self.axis.calendar:
            days = as_datetimes(self.instants[self.far_times]).astype("datetime64[D]")
            stray[self.far_times] |= np.isin(days, _NO_DATES)
        return stray

    @cached_property
    def far_surveys(self) -> Array:
        """Their instants; only the middle one of a survey that visits its places once each."""
        found = [np.empty(0)]
        for rows in self._bursts(self.far_times & ~self.stray_times):
            is_round = len(rows) < VISITS * len(np.unique(self.site_of[rows]))
            found.append(self.instants[rows[[len(rows) // 2]] if is_round else rows])
        return np.unique(np.concatenate(found))

    def _bursts(self, far: Mask) -> list[Indices]:
        """The far rows, parted wherever a gap is longer than the whole period of the others."""
        if not len(rows := np.flatnonzero(far)):
            return []
        is_break = np.diff(self.instants[rows]) > np.ptp(self.instants[~far])
        return np.split(rows, np.flatnonzero(is_break) + 1)

    @cached_property
    def stray_places(self) -> Mask:
        """The rows far outside the area of the rest, unless they are many; or else at (0, 0)."""
        far = _are_far(self.sites)
        far &= far.sum() <= max(1, 0.05 * len(far))
        origin = self.space.positions(np.zeros(1), np.zeros(1))
        distance = np.linalg.norm(self.sites - origin, axis=1)
        at_origin = distance <= SAME_PLACE
        if at_origin.any() and not at_origin.all() and distance[~at_origin].min() > _LOCAL_GRID:
            far |= at_origin & _are_far(self.sites, _FAR_ORIGIN, ~at_origin)
        return far[self.site_of]

    @cached_property
    def campaigns(self) -> Array:
        """The middle instant of each, if the places are visited once each in a few short bursts."""
        instants = self.instants[~self.far_times]
        gaps = np.diff(instants)
        longest = np.sort(gaps[gaps > 0])[-_MOST_CAMPAIGNS:]
        if len(longest) > 1 and (jumps := longest[1:] / longest[:-1]).max() >= _BREAK:
            is_break = gaps > longest[jumps.argmax()]
            bursts = np.split(instants, np.flatnonzero(is_break) + 1)
            ratio = _BRIEF if max(map(len, bursts)) > 2 / 3 * len(instants) else _BREAK
            is_brief = ratio * gaps[~is_break].sum() <= gaps[is_break].sum()
            if is_brief and len(instants) < VISITS * len(self.sites) * len(bursts):
                return np.array([burst[len(burst) // 2] for burst in bursts])
        return np.empty(0)

    @cached_property
    def rounds(self) -> Array:
        """The middle instant of each, if most stations report together or nearly so.

        That holds for clocks that are a little out, and for weeks that start anew each year.
        """
        instants, site_of = self.instants[~self.far_times], self.site_of[~self.far_times]
        order = np.argsort(site_of, kind="stable")
        waits = np.diff(instants[order])[np.diff(site_of[order]) == 0]
        if not self.has_stations or len(self.sites) < 2 or not len(waits):
            return np.empty(0)
        wait = np.median(waits)
        starts = np.flatnonzero(np.diff(instants, prepend=-np.inf) > wait / _BRIEF)
        sizes = np.diff(starts, append=len(instants))
        lengths = instants[starts + sizes - 1] - instants[starts]
        visits = np.repeat(np.arange(len(starts)), sizes) * len(self.sites) + site_of
        is_once = len(np.unique(visits)) >= _NEARLY_ALL * len(visits)
        is_full = np.median(np.diff(instants[starts])) > 0.75 * wait if len(starts) > 1 else False
        if not (is_once and is_full and lengths.max() < wait / _BREAK):
            return np.empty(0)
        middles = instants[starts + sizes // 2]
        if self.axis.calendar and 0 < lengths.max() <= 60 <= wait / _BREAK:
            minutes = np.round(middles / 60) * 60
            return np.unique(np.where(np.abs(minutes - middles) <= lengths.max(), minutes, middles))
        return middles

    @cached_property
    def revisit(self) -> float:
        """The usual wait at one place, in `time_unit`; without stations, a lag to count time in."""
        if len(self.times) < 2:
            return 1.0
        if self.has_stations:
            order = np.argsort(self.site_of, kind="stable")
            return _usual(np.diff(self.points.time[order])[np.diff(self.site_of[order]) == 0])
        # Surveys of ten or more new places each can be told apart; thinner times must be pooled.
        pooled = 1 if len(self) >= 10 * len(self.times) else len(self.times) // _SCATTERED_STEPS
        return _usual(np.diff(self.times)) * max(1, pooled)

    def positions(self, x: Array, y: Array) -> Array:
        """Of targets. One that lies among a station's wandering fixes is at that station."""
        position = self.space.positions(np.asarray(x, float), np.asarray(y, float))
        if self.scatter.any():
            valid = np.flatnonzero(np.isfinite(position).all(axis=1))
            distance, site = cKDTree(self.sites).query(position[valid])
            near = distance <= self.scatter[site] + SAME_PLACE
            position[valid[near]] = self.sites[site[near]]
        return position


def _are_far(points: Array, factor: float = _FAR, rest: Mask | slice = slice(None)) -> Mask:
    """Which points lie over `factor` times further out than nine tenths of the `rest`."""
    distance = np.linalg.norm(points - np.median(points[rest], axis=0), axis=1)
    return distance > factor * (np.quantile(distance[rest], 0.9) or np.inf)


def _usual(gaps: Array) -> float:
    """The median gap, or a shorter common one of which the others are whole multiples."""
    ordered = np.sort(gaps)
    short, median = ordered[(len(gaps) - 1) // 4], ordered[(len(gaps) - 1) // 2]
    multiples = ordered[ordered >= short] / short
    regular = median < 50 * short and np.abs(multiples - np.round(multiples)).max() < 1e-4
    return float(short if regular else median)

"""Where and when was measured: the one place that knows the stations and the times."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, Indices, Mask, one_of_each, renumbered
from .points import SAME_PLACE, Points
from .schedule import Schedule, about, rounds_of
from .space import Space
from .stations import VISITS, find_stations
from .timeaxis import UNIT_SECONDS, TimeAxis, as_datetimes

N = TypeVar("N", bound="Network")
_SCATTERED_STEPS = 45
"""That span scattered times: a variogram's usual 15 lags then reach the customary third."""
_FAR = 20
"""Times the reach of nine tenths of the data, beyond a background well or a rural station."""
_FAR_ORIGIN, _LOCAL_GRID = 4, 1e5
"""The same for (0, 0), which stands for no place; and the metres within which it may be real."""
_MOST_STRAYS, _FEWEST_LEFT, _REGION = 5, 5, 3
"""Places that may be strays even of a small network, that must remain, and that make a region."""
_NO_DATES = np.array(
    [
        *("1753-01-01", "1800-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "1901-01-01"),
        *("1904-01-01", "1969-12-31", "1970-01-01"),
    ],
    dtype="datetime64[D]",
)
_USUAL_DATES = np.array(["1700-01-01", "2099-01-01"], dtype="datetime64[D]")
"""Databases and spreadsheets write those for a missing date, or any date outside these."""
_YEAR = UNIT_SECONDS["years"]
_FEWEST_IN_SURVEY = 10
_BREAK, _MOST_CAMPAIGNS = 5, 100
"""How many times longer the breaks between campaigns are than any pause, or time, within them."""
_BRIEF = 20
"""The same if one campaign has most of the rows, for it may be a long survey after a pilot."""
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
        """The rhythm of the rows, far times aside. A round or a campaign counts as one time."""
        instants = self.instants[~self.far_times]
        plain, rounds = Schedule.of(instants, self.axis), self.rounds
        if len(rounds) and np.any(self._round_of != instants):
            if len(rounds) > 2 and (kept := Schedule.of(self._round_of, self.axis)).has_rhythm:
                return kept
            gap = float(np.median(np.diff(rounds)))
            return Schedule(about(gap, self.axis), None, np.unique(instants), plain.unit)
        if plain.has_rhythm or len(rounds):
            return plain
        # The gaps between such times tell how fast the samples were taken, not how often.
        if self.comes_in_campaigns:
            gap = float(np.median(np.diff(self.campaigns)))
            return replace(plain, step=about(gap, self.axis))
        if self.has_stations and not self.shares_times and self._wait:
            return replace(plain, step=about(self._wait, self.axis))
        return plain

    @cached_property
    def far_times(self) -> Mask:
        """The rows far outside the period of the rest: strays, and short surveys."""
        far, dated = np.zeros(len(self), dtype=bool), ~self._placeholders
        instants = self.instants[dated]
        far[dated] = _are_far(instants[:, None])
        if self.axis.calendar:  # a wrong century is not far, by that measure, from a long record
            first, last = np.quantile(instants, [0.05, 0.95])
            is_break = np.diff(instants, prepend=instants[0]) > max(2 * (last - first), 5 * _YEAR)
            part = np.cumsum(is_break)
            ends = part[[len(part) // 10, -1 - len(part) // 10]]
            far[dated] |= (part < ends[0]) | (part > ends[1])
        for rows in self._bursts(far, ~far & dated):
            times, places = (len(np.unique(each[rows])) for each in (self.time_of, self.site_of))
            is_long = times > _MOST_CAMPAIGNS and len(rows) >= VISITS * places
            far[rows] = not (is_long and len(rows) > min(0.01 * len(self), _BRIEF * places))
        return far | ~dated

    @cached_property
    def _placeholders(self) -> Mask:
        """The rows on a date that stands for none, unless the record leads up to that date."""
        found = np.zeros(len(self), dtype=bool)
        if not self.axis.calendar:
            return found
        days = as_datetimes(self.instants).astype("datetime64[D]")
        is_odd = np.isin(days, _NO_DATES) | (days < _USUAL_DATES[0]) | (days >= _USUAL_DATES[1])
        if not is_odd.any() or is_odd.all():
            return found
        gaps, others = np.diff(np.unique(self.instants[~is_odd])), days[~is_odd]
        are_years = np.mean(others == others.astype("datetime64[Y]")) > 0.5
        least = max(1.1 * _YEAR, (_BREAK * np.median(gaps) if are_years and len(gaps) else 0))
        apart = np.diff(self.instants, prepend=-np.inf, append=np.inf)
        for rows in _parted(np.arange(len(self)), apart[1:-1] > least):
            if not is_odd[rows].all():
                continue
            found[rows] = True
            if self._is_wide(rows):  # it may be one of several surveys, or a model's last year
                is_alone = min(apart[rows[0]], apart[rows[-1] + 1]) > 2 * gaps.max(initial=0)
                is_series = len(rows) >= max(_BRIEF * len(self.sites), len(self) / _BRIEF)
                is_series = is_series and days[rows[0]] != days[rows[-1]]
                found[rows] = is_alone and len(gaps) > 0 and not (are_years or is_series)
        return found

    def _is_wide(self, rows: Indices) -> bool:
        """True if the rows are of enough places for a survey."""
        places = len(np.unique(self.site_of[rows]))
        is_large = places >= _FEWEST_IN_SURVEY and len(rows) > 0.01 * len(self)
        return len(rows) >= 3 and (2 * places > len(self.sites) or is_large)

    @cached_property
    def stray_times(self) -> Mask:
        """The far rows that are no survey, such as placeholders and mistyped years."""
        stray, period = self.far_times.copy(), np.ptp(self.instants[~self.far_times])
        for rows in self._bursts(self.far_times & ~self._placeholders, ~self.far_times):
            is_many = len(rows) >= _FEWEST_IN_SURVEY and len(rows) > 0.01 * len(self)
            # Mistyped years keep their days, so they come one by one, all through the period.
            is_strewn = len(rows) < VISITS * len(np.unique(self.time_of[rows]))
            is_strewn = is_strewn and np.ptp(self.instants[rows]) > max(period / 4, self._pause)
            stray[rows] = not (is_many or (self._is_wide(rows) and not is_strewn))
        return stray

    @cached_property
    def far_surveys(self) -> Array:
        """Their instants; only the middle one of a survey that visits its places once each."""
        found, far = [np.empty(0)], np.flatnonzero(self.far_times & ~self.stray_times)
        for rows in _parted(far, np.diff(self.instants[far]) > self._pause) if len(far) else ():
            is_round = len(rows) < 1.5 * len(np.unique(self.site_of[rows]))
            is_round = is_round or len(np.unique(self.time_of[rows])) > _MOST_CAMPAIGNS
            found.append(self.instants[rows[[len(rows) // 2]] if is_round else rows])
        return np.unique(np.concatenate(found))

    @property
    def _pause(self) -> float:
        """The longest within one survey."""
        return 14 * UNIT_SECONDS["days"] if self.axis.calendar else self.revisit

    def _bursts(self, far: Mask, rest: Mask) -> list[Indices]:
        """The far rows, parted wherever a gap is longer than the whole period of the rest."""
        if not len(rows := np.flatnonzero(far)):
            return []
        longest = max(np.ptp(self.instants[rest]), self._pause)
        return _parted(rows, np.diff(self.instants[rows]) > longest)

    @cached_property
    def stray_places(self) -> Mask:
        """The rows far outside the area of the rest, unless they are many; or else at (0, 0)."""
        origin = self.space.positions(np.zeros(1), np.zeros(1))
        distance = np.linalg.norm(self.sites - origin, axis=1)
        is_void = distance <= _LOCAL_GRID
        if distance.min() > SAME_PLACE or is_void.sum() >= min(_REGION, len(is_void)):
            return _strays(self.sites)[self.site_of]
        far = np.zeros(len(self.sites), dtype=bool)
        far[~is_void] = _strays(self.sites[~is_void])
        far |= is_void & _are_far(self.sites, _FAR_ORIGIN, ~is_void & ~far)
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

    @property
    def comes_in_campaigns(self) -> bool:
        """True if the times are too many, or too thin, to be mapped instead of their campaigns."""
        are_thin = not self.shares_times and len(self) >= _FEWEST_IN_SURVEY * len(self.campaigns)
        return len(self.campaigns) > 0 and (are_thin or len(self.times) > _MOST_CAMPAIGNS)

    @cached_property
    def rounds(self) -> Array:
        """The instant of each, if most stations report together or nearly so."""
        return np.unique(self._round_of)

    @cached_property
    def _round_of(self) -> Array:
        if not self.has_stations or len(self.sites) < 2 or not self._wait:
            return np.empty(0)
        near = ~self.far_times
        return rounds_of(self.instants[near], self.site_of[near], self._wait, self.axis)

    @cached_property
    def _wait(self) -> float:
        """The median from one instant to the next at the same place; 0 if none is revisited."""
        instants, site_of = self.instants[~self.far_times], self.site_of[~self.far_times]
        order = np.argsort(site_of, kind="stable")
        waits = np.diff(instants[order])[np.diff(site_of[order]) == 0]
        return float(np.median(waits)) if len(waits) else 0.0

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


def _parted(rows: Indices, is_break: Mask) -> list[Indices]:
    return np.split(rows, np.flatnonzero(is_break) + 1)


def _strays(sites: Array) -> Mask:
    """The far places if they are few. In a small network, each is measured without the others."""
    far = _are_far(sites)
    far &= far.sum() <= max(1, 0.05 * len(far))
    distance = np.linalg.norm(sites - np.median(sites, axis=0), axis=1)
    order = np.argsort(-distance)
    for count in range(min(_MOST_STRAYS, len(sites) // 3, len(sites) - _FEWEST_LEFT), 0, -1):
        out, rest = order[:count], order[count:]
        if distance[out[-1]] < 3 * distance[rest[0]] or not _are_far(sites, _FAR, rest)[out].all():
            continue
        together = np.linalg.norm(sites[out] - sites[out, None], axis=2) < distance[out] / 4
        if together.sum(axis=1).max() < _REGION:
            far[out] = True
            break
    return far


def _are_far(points: Array, factor: float = _FAR, rest: Indices | slice = slice(None)) -> Mask:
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

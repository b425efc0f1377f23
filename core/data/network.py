"""Where and when was measured: the one place that knows the stations and the times."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, Indices, Mask, one_of_each, renumbered
from .points import SAME_PLACE, Points, site_numbers
from .schedule import Schedule, about, rounds_of
from .space import Space
from .stations import VISITS, find_stations
from .strays import BREAK, BRIEF, FEWEST_IN_SURVEY, MOST_CAMPAIGNS, FarTimes, stray_sites
from .timeaxis import TimeAxis

N = TypeVar("N", bound="Network")
_SCATTERED_STEPS = 45
"""That span scattered times: a variogram's usual 15 lags then reach the customary third."""
PER_ROW = {"per_row": True}
"""Marks a field with an entry for each row, which `subset` takes along."""
_LEVELS_OF_A_PROFILE = 3


@dataclass(frozen=True, eq=False)
class Network:
    """A row for each place and time, sorted by time and then place, whatever the input's order."""

    space: Space
    axis: TimeAxis
    sites: Array
    """The distinct positions, shape (sites, dimension). Each level of a profile is one."""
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
        cls,
        space: Space,
        axis: TimeAxis,
        given: Array,
        instants: Array,
        names: Array | None,
        heights: Array | None = None,
    ) -> Network:
        """From each observation's position, instant, station name and vertical coordinate."""
        distinct, time_of = np.unique(instants, return_inverse=True)
        # Empty text sorts first, so it is number 0.
        listed, name_of = np.unique(
            np.append("", "" if names is None else names), return_inverse=True
        )
        name_of = np.broadcast_to(name_of[1:], len(given))
        sites, site_of, station_of = _stations(given, time_of, name_of, heights is not None)
        scatter, off = np.zeros(len(sites)), np.linalg.norm(given - sites[site_of], axis=1)
        np.maximum.at(scatter, site_of[off > 2 * SAME_PLACE], off[off > 2 * SAME_PLACE])
        if heights is not None:
            place_of = site_of
            site_of = renumbered(place_of.astype(np.int64) * len(given) + renumbered(heights))
            first = one_of_each(site_of)
            sites = np.column_stack([sites[place_of[first]], heights[first]])
            scatter = scatter[place_of[first]]
        row_of = renumbered(time_of.astype(np.int64) * len(sites) + site_of)
        source = one_of_each(row_of)
        named = np.zeros(station_of.max() + 1, dtype=int)
        np.maximum.at(named, station_of[name_of > 0], name_of[name_of > 0])
        return cls(
            space,
            axis,
            sites=sites,
            scatter=scatter,
            time_unit=axis.unit,
            times=axis.coordinates(distinct, axis.unit),
            names=listed[named],
            row_of=row_of,
            site_of=site_of[source],
            station_of=station_of[source],
            time_of=time_of[source],
            instants=instants[source],
            source=source,
        )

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

    @property
    def ground(self) -> Array:
        """The sites without their vertical coordinate."""
        return self.sites[:, : self.space.dimension]

    @cached_property
    def ground_count(self) -> int:
        """How many places there are, with all the levels of a profile as one."""
        return int(site_numbers(self.ground).max()) + 1 if self.space.vertical else len(self.sites)

    @cached_property
    def has_profiles(self) -> bool:
        """True for several places that typically have several levels.

        Their smoothness down would decide a spatial shape, which then overshoots between them.
        """
        return self.space.vertical is not None and self._has_levels(self.ground_places[1])

    @cached_property
    def ground_places(self) -> tuple[Array, Indices]:
        """Positions on the ground, and each row's. A cast is one, though it drifts as it sinks."""
        if self.space.vertical is None:
            return self.sites, self.site_of
        place_of = site_numbers(self.ground)[self.site_of]
        if not self._has_levels(place_of) and self._has_levels(renumbered(self.station_of)):
            place_of = renumbered(self.station_of)
        sums = [np.bincount(place_of, each) for each in self.ground[self.site_of].T]
        return np.column_stack(sums) / np.bincount(place_of)[:, None], place_of

    def _has_levels(self, group_of: Indices) -> bool:
        level_of = renumbered(self.sites[:, -1])[self.site_of]
        levels = len(np.unique(group_of.astype(np.int64) * len(self.sites) + level_of))
        return bool(1 < group_of.max() + 1 <= levels / _LEVELS_OF_A_PROFILE)

    @cached_property
    def diagonal(self) -> float:
        """Of the sites' bounding box, in metres; the length of a lone profile; 0 for one site."""
        return float(np.linalg.norm(np.ptp(self.ground, axis=0)) or np.ptp(self.sites[:, -1]))

    @property
    def usual_stretch(self) -> float:
        """Metres for each vertical unit that make the network a third as deep as it is wide."""
        depth = np.ptp(self.sites[:, -1]) if self.space.vertical else 0.0
        return float(f"{self.diagonal / 3 / depth:.2g}") if depth else 1.0

    def stretched(self: N, scale: float) -> N:
        """With the vertical coordinate in metres, at `scale` for each of its units."""
        if self.space.vertical is None:
            return self
        return replace(self, sites=np.column_stack([self.ground, scale * self.sites[:, -1]]))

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
        if self.has_stations and not self.shares_times and self.wait:
            return replace(plain, step=about(self.wait, self.axis))
        return plain

    @cached_property
    def _outskirts(self) -> FarTimes:
        rows = self.instants, self.site_of, self.time_of
        return FarTimes(*rows, len(self.sites), self.axis.calendar, lambda: self.revisit)

    @property
    def far_times(self) -> Mask:
        """The rows far outside the period of the rest: strays, and short surveys."""
        return self._outskirts.rows

    @property
    def stray_times(self) -> Mask:
        """The far rows that are no survey, such as placeholders and mistyped years."""
        return self._outskirts.strays

    @property
    def far_surveys(self) -> Array:
        """The instants at which the other far rows are mapped."""
        return self._outskirts.surveys

    @cached_property
    def stray_places(self) -> Mask:
        """The rows far outside the area of the rest, unless they are many; or else at (0, 0)."""
        return stray_sites(self.ground, self.space)[self.site_of]

    @cached_property
    def campaigns(self) -> Array:
        """The middle instant of each, if the places are visited once each in a few short bursts."""
        instants = self.instants[~self.far_times]
        gaps = np.diff(instants)
        longest = np.sort(gaps[gaps > 0])[-MOST_CAMPAIGNS:]
        if len(longest) > 1 and (jumps := longest[1:] / longest[:-1]).max() >= BREAK:
            is_break = gaps > longest[jumps.argmax()]
            bursts = np.split(instants, np.flatnonzero(is_break) + 1)
            ratio = BRIEF if max(map(len, bursts)) > 2 / 3 * len(instants) else BREAK
            is_brief = ratio * gaps[~is_break].sum() <= gaps[is_break].sum()
            if is_brief and len(instants) < VISITS * len(self.sites) * len(bursts):
                return np.array([burst[len(burst) // 2] for burst in bursts])
        return np.empty(0)

    @property
    def comes_in_campaigns(self) -> bool:
        """True if the times are too many, or too thin, to be mapped instead of their campaigns."""
        are_thin = not self.shares_times and len(self) >= FEWEST_IN_SURVEY * len(self.campaigns)
        return len(self.campaigns) > 0 and (are_thin or len(self.times) > MOST_CAMPAIGNS)

    @cached_property
    def rounds(self) -> Array:
        """The instant of each, if most stations report together or nearly so."""
        return np.unique(self._round_of)

    @cached_property
    def _round_of(self) -> Array:
        if not self.has_stations or len(self.sites) < 2 or not self.wait:
            return np.empty(0)
        near = ~self.far_times
        return rounds_of(self.instants[near], self.site_of[near], self.wait, self.axis)

    @cached_property
    def wait(self) -> float:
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
        """Of targets, on the ground. One among a station's wandering fixes is at that station."""
        position = self.space.positions(np.asarray(x, float), np.asarray(y, float))
        if self.scatter.any():
            valid = np.flatnonzero(np.isfinite(position).all(axis=1))
            distance, site = cKDTree(self.ground).query(position[valid])
            near = distance <= self.scatter[site] + SAME_PLACE
            position[valid[near]] = self.ground[site[near]]
        return position


def _usual(gaps: Array) -> float:
    """The median gap, or a shorter common one of which the others are whole multiples."""
    ordered = np.sort(gaps)
    short, median = ordered[(len(gaps) - 1) // 4], ordered[(len(gaps) - 1) // 2]
    multiples = ordered[ordered >= short] / short
    regular = median < 50 * short and np.abs(multiples - np.round(multiples)).max() < 1e-4
    return float(short if regular else median)


def _stations(
    given: Array, time_of: Indices, name_of: Indices, are_profiles: bool
) -> tuple[Array, Indices, Indices]:
    """As `find_stations`, where the levels of a profile are one visit and so one GPS fix."""
    if not are_profiles:
        return find_stations(given, time_of, name_of)
    visit_of = site_numbers(np.column_stack([given, time_of, name_of]))
    first = one_of_each(visit_of)
    sites, site_of, station_of = find_stations(given[first], time_of[first], name_of[first])
    return sites, site_of[visit_of], station_of[visit_of]

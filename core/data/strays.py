"""Times and places that lie far from the bulk of the data."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, Indices, Mask
from .points import SAME_PLACE
from .space import Globe, Space
from .stations import VISITS
from .timeaxis import UNIT_SECONDS, as_datetimes

_FAR = 20
"""Times the reach of nine tenths of the data, beyond a background well or a rural station."""
_FAR_ORIGIN, _LOCAL_GRID = 4, 1e5
"""The same for (0, 0), which stands for no place; and the metres within which it may be real."""
_FAR_MISTYPED, _AMONG = 4, 1.5
"""The same for a place with a lost sign or swapped degrees, as it is and once it is mended."""
_MOST_STRAYS, _FEWEST_LEFT, _REGION = 5, 5, 3
"""Places that may be strays even of a small network, that must remain, and that make a region."""
_NO_DATES = np.array(
    [
        "1753-01-01",
        "1800-01-01",
        "1899-12-30",
        "1899-12-31",
        "1900-01-01",
        "1901-01-01",
        "1904-01-01",
        "1969-12-31",
        "1970-01-01",
    ],
    dtype="datetime64[D]",
)
"""What databases and spreadsheets write for a missing date."""
_USUAL_DATES = np.array(["1700-01-01", "2099-01-01"], dtype="datetime64[D]")
"""A date outside these stands for a missing one too."""
_NEAR_THE_ENDS = np.array(["1800-01-01", "2040-01-01"], dtype="datetime64[D]")
"""A chronicle or a projection that reaches beyond these may well go on beyond the usual dates."""
_YEAR = UNIT_SECONDS["years"]
FEWEST_IN_SURVEY = 10
BREAK, MOST_CAMPAIGNS = 5, 100
"""How many times longer the breaks between campaigns are than any pause, or time, within them."""
BRIEF = 20
"""The same if one campaign has most of the rows, for it may be a long survey after a pilot."""


@dataclass(frozen=True, eq=False)
class FarTimes:
    """Of a network's rows, which are sorted by time."""

    instants: Array
    site_of: Indices
    time_of: Indices
    places: int
    calendar: bool
    revisit: Callable[[], float]
    """The usual wait at one place. Most data never need it."""

    def __len__(self) -> int:
        return len(self.instants)

    @cached_property
    def rows(self) -> Mask:
        """The rows far outside the period of the rest: strays, and short surveys."""
        far, dated = np.zeros(len(self), dtype=bool), ~self._placeholders
        instants = self.instants[dated]
        far[dated] = _are_far(instants[:, None])
        if self.calendar:  # a wrong century is not far, by that measure, from a long record
            first, last = np.quantile(instants, [0.05, 0.95])
            is_break = np.diff(instants, prepend=instants[0]) > max(2 * (last - first), 5 * _YEAR)
            part = np.cumsum(is_break)
            ends = part[[len(part) // 10, -1 - len(part) // 10]]
            far[dated] |= (part < ends[0]) | (part > ends[1])
        for rows in self._bursts(far, ~far & dated):
            times, places = (len(np.unique(each[rows])) for each in (self.time_of, self.site_of))
            is_long = times > MOST_CAMPAIGNS and len(rows) >= VISITS * places
            far[rows] = not (is_long and len(rows) > min(0.01 * len(self), BRIEF * places))
        return far | ~dated

    @cached_property
    def _placeholders(self) -> Mask:
        """The rows on a date that stands for none, unless the record leads up to that date."""
        found = np.zeros(len(self), dtype=bool)
        if not self.calendar:
            return found
        days = as_datetimes(self.instants).astype("datetime64[D]")
        is_odd = self._on_odd_dates(days)
        if not is_odd.any() or is_odd.all():
            return found
        gaps, others = np.diff(np.unique(self.instants[~is_odd])), days[~is_odd]
        are_years = np.mean(others == others.astype("datetime64[Y]")) > 0.5
        least = max(1.1 * _YEAR, (BREAK * np.median(gaps) if are_years and len(gaps) else 0))
        apart = np.diff(self.instants, prepend=-np.inf, append=np.inf)
        for rows in _parted(np.arange(len(self)), apart[1:-1] > least):
            if not is_odd[rows].all():
                continue
            found[rows] = True
            if self._is_wide(rows):  # it may be one of several surveys, or a model's last year
                is_alone = min(apart[rows[0]], apart[rows[-1] + 1]) > 2 * gaps.max(initial=0)
                is_series = len(rows) >= max(BRIEF * self.places, len(self) / BRIEF)
                is_series = is_series and days[rows[0]] != days[rows[-1]]
                found[rows] = is_alone and len(gaps) > 0 and not (are_years or is_series)
        return found

    def _on_odd_dates(self, days: Array) -> Mask:
        is_early, is_late = days < _USUAL_DATES[0], days >= _USUAL_DATES[1]
        is_odd = np.isin(days, _NO_DATES)
        if len(usual := days[~(is_odd | is_early | is_late)]):
            is_early &= usual[len(usual) // 20] >= _NEAR_THE_ENDS[0]
            is_late &= usual[-1 - len(usual) // 20] < _NEAR_THE_ENDS[1]
        # A logger that has lost its time counts on from its day zero.
        for rows in _parted(np.arange(len(self)), np.diff(self.instants) > _YEAR):
            is_short = self.instants[rows[-1]] - self.instants[rows[0]] < _YEAR
            if is_odd[rows[0]] and is_short and 2 * len(rows) < len(self):
                is_odd[rows] |= not self._is_wide(rows)
        return is_odd | is_early | is_late

    def _is_wide(self, rows: Indices) -> bool:
        """True if the rows are of enough places for a survey."""
        places = len(np.unique(self.site_of[rows]))
        is_large = places >= FEWEST_IN_SURVEY and len(rows) > 0.01 * len(self)
        return len(rows) >= 3 and (2 * places > self.places or is_large)

    @cached_property
    def strays(self) -> Mask:
        """The far rows that are no survey, such as placeholders and mistyped years."""
        stray, period = self.rows.copy(), np.ptp(self.instants[~self.rows])
        for rows in self._bursts(self.rows & ~self._placeholders, ~self.rows):
            is_many = len(rows) >= FEWEST_IN_SURVEY and len(rows) > 0.01 * len(self)
            # Mistyped years keep their days, so they come one by one, all through the period.
            is_strewn = len(rows) < VISITS * len(np.unique(self.time_of[rows]))
            is_strewn = is_strewn and np.ptp(self.instants[rows]) > max(period / 4, self._pause)
            stray[rows] = not (is_many or (self._is_wide(rows) and not is_strewn))
        return stray

    @cached_property
    def surveys(self) -> Array:
        """Their instants; only the middle one of a survey that visits its places once each."""
        found, far = [], np.flatnonzero(self.rows & ~self.strays)
        if not len(far):
            return np.empty(0)
        for rows in _parted(far, np.diff(self.instants[far]) > self._pause):
            is_round = len(rows) < 1.5 * len(np.unique(self.site_of[rows]))
            is_round = is_round or len(np.unique(self.time_of[rows])) > MOST_CAMPAIGNS
            found.append(self.instants[rows[[len(rows) // 2]] if is_round else rows])
        return np.unique(np.concatenate(found))

    @property
    def _pause(self) -> float:
        """The longest within one survey."""
        return 14 * UNIT_SECONDS["days"] if self.calendar else self.revisit()

    def _bursts(self, far: Mask, rest: Mask) -> list[Indices]:
        """The far rows, parted wherever a gap is longer than the whole period of the rest."""
        if not len(rows := np.flatnonzero(far)):
            return []
        longest = max(np.ptp(self.instants[rest]), self._pause)
        return _parted(rows, np.diff(self.instants[rows]) > longest)


def stray_sites(sites: Array, space: Space) -> Mask:
    """Those far outside the area of the rest, unless they are many; or else at (0, 0)."""
    distance = np.linalg.norm(sites - space.positions(np.zeros(1), np.zeros(1)), axis=1)
    is_void = distance <= _LOCAL_GRID
    if distance.min() > SAME_PLACE or is_void.sum() >= min(_REGION, len(is_void)):
        far = _strays(sites)
    else:
        far = np.zeros(len(sites), dtype=bool)
        far[~is_void] = _strays(sites[~is_void])
        far |= is_void & _are_far(sites, _FAR_ORIGIN, ~is_void & ~far)
    if space.globe and np.sum(~far) > _FEWEST_LEFT:
        far[~far] = _mistyped(sites[~far], space.globe)
    return far


def _mistyped(sites: Array, globe: Globe) -> Mask:
    """The globe is too small for these to lie very far from a country's network."""
    middle, found = np.median(sites, axis=0), np.zeros(len(sites), dtype=bool)
    distance = np.linalg.norm(sites - middle, axis=1)
    reach = np.sort(distance)[int(0.9 * (len(sites) - 1))]
    far = np.flatnonzero(distance > _FAR_MISTYPED * reach)
    x, y = globe.coordinates(sites[far])
    for mended in ((-x, y), (x, -y), (-x, -y), (y, x)):
        is_among = np.linalg.norm(globe.positions(*mended) - middle, axis=1) < _AMONG * reach
        found[far] |= is_among & (np.abs(mended[1]) <= 90)
    return found & (found.sum() <= max(_REGION - 1, 0.05 * len(sites)))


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

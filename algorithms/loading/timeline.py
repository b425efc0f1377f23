"""When each map shows in the Temporal Controller."""

from __future__ import annotations

import math
from bisect import bisect_right
from dataclasses import dataclass

from qgis.core import QgsDateTimeRange, QgsInterval, QgsUnitTypes
from qgis.PyQt.QtCore import QDateTime, QTimeZone

from ...core.raster.series import Series

DAY = 86400
_UNITS = QgsUnitTypes.TemporalUnit
_FIXED_UNITS = (
    (DAY, _UNITS.TemporalDays),
    (3600, _UNITS.TemporalHours),
    (60, _UNITS.TemporalMinutes),
    (1, _UNITS.TemporalSeconds),
)


def date_time(seconds: float) -> QDateTime:
    """A calendar instant as a UTC date and time."""
    return QDateTime.fromMSecsSinceEpoch(round(seconds * 1000), QTimeZone.utc()).toUTC()


@dataclass(frozen=True)
class Timeline:
    """The whole seconds since 1970 at which each map appears and gives way to the next."""

    starts: tuple[int, ...]
    ends: tuple[int, ...]
    stand_in: bool = False
    """True where the dates only order the maps: one a day, from 1 January 1970."""

    @classmethod
    def of(cls, series: Series) -> Timeline:
        """The maps' own times, unless they are plain numbers or finer than QGIS's one second."""
        starts = tuple(math.floor(start) for start, _ in series.spans)
        ends = tuple(math.floor(end) for _, end in series.spans)
        if series.axis.calendar and all(end > start for start, end in zip(starts, ends)):
            return cls(starts, ends)
        days = range(0, (len(starts) + 1) * DAY, DAY)
        return cls(tuple(days[:-1]), tuple(days[1:]), stand_in=True)

    def ranges(self) -> list[QgsDateTimeRange]:
        """Each ends a second early, because QGIS forgets on saving that an end is exclusive."""
        return [
            QgsDateTimeRange(date_time(start), date_time(end - 1))
            for start, end in zip(self.starts, self.ends)
        ]

    def step_shown(self, period: QgsDateTimeRange, as_bands: bool) -> int | None:
        """What a map of this period shows: of several steps, the first layer or the last band."""
        if not (period.begin().isValid() and period.end().isValid()):
            return 0
        begin = period.begin().toMSecsSinceEpoch() // 1000
        end = (period.end().toMSecsSinceEpoch() - 1) // 1000
        moment = max(begin, min(end, self.ends[-1] - 1 if as_bands else self.starts[0]))
        is_within = self.starts[0] <= moment < self.ends[-1]
        return bisect_right(self.starts, moment) - 1 if is_within else None

    def extent(self) -> QgsDateTimeRange:
        """From the first map's start to the last one's end."""
        return QgsDateTimeRange(date_time(self.starts[0]), date_time(self.ends[-1]))

    def frame_duration(self) -> QgsInterval:
        """The step that shows each map once.

        Months count as irregular, because QGIS's monthly step adds empty frames at the end.
        """
        lengths = {end - start for start, end in zip(self.starts, self.ends)}
        if len(lengths) > 1:
            return QgsInterval(1, _UNITS.TemporalIrregularStep)
        length = lengths.pop()
        seconds, unit = next(pair for pair in _FIXED_UNITS if length % pair[0] == 0)
        return QgsInterval(length // seconds, unit)

"""The screening of a study's data, and what follows from it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Indices
from ..data.columns import counted
from ..data.observations import LEFT_OUT, NOT_FITTED, USED, Observations
from ..progress import LOGGED, Progress
from .bounds import upper_bound
from .directions import DIRECTIONS, Circle, circle_of, directions
from .findings import Finding, SourceTable
from .outliers import Outliers, find_outliers
from .repeats import disagreeing_repeats
from .surroundings import Surroundings

_OUTLIERS, _STRAY_PLACES, _STRAY_TIMES = "Gross outlier", "Stray place", "Stray time"
_FEWEST_TO_FIT = 20
"""Of fewer rows, none can be spared for lying apart."""
_TREATMENTS = {
    NOT_FITTED: "Such rows are kriged, but the model is fitted without them. Correct them, or set "
    '"Outliers" (OUTLIERS) to leave them out.',
    USED: 'Such rows are used everywhere. Correct them, or set "Outliers" (OUTLIERS) to leave '
    "them out.",
    LEFT_OUT: 'Such rows are left out. If they are right, set "Outliers" (OUTLIERS) to keep them.',
}


@dataclass(frozen=True, eq=False)
class Screening:
    """The findings on some observations."""

    observations: Observations
    """As they were given. The findings' rows count in these."""
    origin: SourceTable
    findings: tuple[Finding, ...]

    @property
    def are_directions(self) -> bool:
        """If so, no advice on a transform applies."""
        return any(each.topic == DIRECTIONS for each in self.findings)

    def treated(self) -> Observations:
        """The observations, with the suspects marked or removed as their rule asks."""
        data = self.observations
        outlying, stray = np.zeros((2, len(data)), dtype=bool)
        outlying[self._rows(_OUTLIERS)] = True
        if len(data.network) >= _FEWEST_TO_FIT:
            stray[self._rows(_STRAY_PLACES)] = stray[self._rows(_STRAY_TIMES)] = True
        if data.outliers == USED or not (outlying | stray).any():
            return data
        data = replace(data, suspect=outlying | stray)
        return data.subset(~outlying) if data.outliers == LEFT_OUT else data

    def _rows(self, topic: str) -> Indices:
        return next((f.rows for f in self.findings if f.topic == topic), np.empty(0, np.intp))


def screen(
    data: Observations, origin: SourceTable | None = None, progress: Progress = LOGGED
) -> Screening:
    """Look the data over, and warn once of each kind of fault."""
    origin, surroundings = origin or SourceTable(), Surroundings(data.network)
    circle = circle_of(data, surroundings)
    outliers = _off_circle(data, circle) if circle else find_outliers(data, surroundings, progress)
    found = (
        disagreeing_repeats(data, origin),
        _outliers(data, origin, outliers),
        directions(data, circle) if circle else upper_bound(data),
        _stray_places(data, origin),
        _stray_times(data, origin),
    )
    findings = tuple(filter(None, found))
    for finding in findings:
        progress.warn(str(finding))
    return Screening(data, origin, findings)


def _off_circle(data: Observations, circle: Circle) -> Outliers:
    """Any direction may follow any other, so only what is no direction is an outlier."""
    rows = np.flatnonzero(~circle.holds(data.values))
    ends = circle.start, circle.start + circle.turn
    return Outliers(rows, *(np.full(len(rows), each) for each in (*ends, 1.0)))


def _outliers(data: Observations, origin: SourceTable, found: Outliers) -> Finding | None:
    rows = found.rows
    if not len(rows):
        return None
    remarks = list(map(_remark, found.low, found.high, found.factors))
    how_many = "a gross outlier:" if len(rows) == 1 else f"{len(rows):,} gross outliers, such as"
    text = (
        f'"{data.name}" has {how_many} {data.values[rows[0]]:.8g} ({origin.name(data, rows[0])}), '
        f"with {remarks[0]}."
    )
    if len(rows) > 1:
        text += ' "Explore data" lists them.'
    return Finding(_OUTLIERS, text, _TREATMENTS[data.outliers], rows, remarks)


def _remark(low: float, high: float, factor: float) -> str:
    remark = f"{low:.6g} to {high:.6g} around it"
    if factor != 1:
        remark += f", as if its station were in another unit (× {factor:g})"
    return remark


def _stray_places(data: Observations, origin: SourceTable) -> Finding | None:
    rows = np.flatnonzero(data.network.stray_places[data.network.row_of])
    if not len(rows):
        return None
    text = (
        f"The place of {counted(len(rows), 'row')} is far from all the others (such as "
        f"{data.x[rows[0]]:.8g}, {data.y[rows[0]]:.8g}: {origin.name(data, rows[0])}), so the "
        "default extent leaves it out."
    )
    return Finding(_STRAY_PLACES, text, 'Correct it; or if it is right, set "Extent".', rows)


def _stray_times(data: Observations, origin: SourceTable) -> Finding | None:
    rows = np.flatnonzero(data.network.stray_times[data.network.row_of])
    if not len(rows):
        return None
    [when] = data.axis.labels(data.instants[rows[:1]])
    text = (
        f"The time of {counted(len(rows), 'row')} is far from all the others (such as {when}: "
        f"{origin.which(data, rows[0])}), so the default steps leave it out."
    )
    return Finding(
        _STRAY_TIMES, text, 'Correct it; or if it is right, set "Start" and "End".', rows
    )

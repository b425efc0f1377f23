"""The job of each of a table's fields."""

from __future__ import annotations

from dataclasses import dataclass, field

from .joining import StationList
from .recipe import ROWS
from .timeparts import WHOLE


@dataclass
class Roles:
    """The job of each field that has one."""

    layout: str = ROWS
    values: list[str] = field(default_factory=list)
    times: dict[str, str] = field(default_factory=dict)
    """By their part in the time."""
    station: str | None = None
    stations: StationList | None = None
    variable: str | None = None
    unit: str | None = None
    heading_part: str = WHOLE
    heading_times: dict[str, str] = field(default_factory=dict)
    """With a column per time, the time in the name of each."""
    heading_variables: dict[str, str] = field(default_factory=dict)
    """The variable of each value field, where their names tell variables apart."""

    def fields(self) -> set[str]:
        """Those that have a job."""
        single = (self.station, self.variable, self.unit)
        return {*self.values, *self.times.values(), *filter(None, single)}

    def without_a_job(self, names: list[str]) -> list[str]:
        """Those of the fields that are still free."""
        busy = self.fields()
        return [name for name in names if name not in busy]

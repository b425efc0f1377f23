"""What a user may say about a table. Whatever is left out is worked out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..errors import SettingsError
from .sheet import Sheet

AUTOMATIC, ROWS, BY_STATION, BY_TIME = LAYOUTS = ("automatic", "rows", "stations", "times")
"""A row per measurement, a column per station, a column per time."""
_FIELDS = ("station_field", "value_field", "variable_field", "unit_field")


@dataclass(frozen=True)
class Recipe:
    """The parameters of `prepare` that apply once its tables have been read."""

    layout: str = AUTOMATIC
    station_field: str | None = None
    stations_name_field: str | None = None
    time_fields: Sequence[str] = ()
    time_format: str | None = None
    value_field: str | None = None
    variable_field: str | None = None
    unit_field: str | None = None
    x_field: str | None = None
    y_field: str | None = None
    crs: Any = None
    missing_values: Sequence[float] = ()

    def __post_init__(self) -> None:
        if self.layout not in LAYOUTS:
            raise SettingsError(f'"Layout" must be one of {", ".join(LAYOUTS)}.')

    def spelt_as_in(self, sheet: Sheet, stations: Sheet | None) -> Recipe:
        """With the fields' names as the tables have them. Raises `DataError` if one has not."""
        homes = dict.fromkeys(_FIELDS, sheet)
        homes |= dict.fromkeys(("x_field", "y_field"), sheet if stations is None else stations)
        if stations is not None:
            homes["stations_name_field"] = stations
        names: dict[str, Any] = {
            key: home.column_named(getattr(self, key))
            for key, home in homes.items()
            if getattr(self, key)
        }
        times = [self.time_fields] if isinstance(self.time_fields, str) else self.time_fields
        return replace(self, time_fields=tuple(map(sheet.column_named, times)), **names)

    def fields(self) -> set[str]:
        """Those of the measurements' table that have been given a job."""
        return {*self.time_fields, *(getattr(self, key) for key in _FIELDS)} - {None}

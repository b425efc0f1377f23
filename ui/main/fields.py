"""A first guess at which field holds the value, and which the time."""

from __future__ import annotations

import re

from qgis.core import QgsField, QgsFields

_TIME = re.compile(r"date|time|datum|fecha|zeit|^(day|month|year|hour|step|t)$", re.IGNORECASE)
_VALUE = re.compile(r"val(ue|or|eur)|wert|result|conc", re.IGNORECASE)
_PLACE_OR_KEY = re.compile(
    r"(^|[\W_])(x|y|z|lon\w*|lat\w*|easting|northing|alt\w*|elev\w*|f?id|code|station|site)$",
    re.IGNORECASE,
)


def likely_time(fields: QgsFields) -> str | None:
    """A field of a date type, or else one whose name speaks of time."""
    dates = [field for field in fields if field.isDateOrTime()]
    named = [field for field in fields if _TIME.search(field.name())]
    return _first_name(dates + named)


def likely_value(fields: QgsFields) -> str | None:
    """A number that is neither a time, a coordinate nor a key; or text such as "<1"."""
    numbers = [
        field
        for field in fields
        if field.isNumeric()
        and not (_TIME.search(field.name()) or _PLACE_OR_KEY.search(field.name()))
    ]
    named = [field for field in numbers if _VALUE.search(field.name())]
    named += [field for field in fields if _VALUE.fullmatch(field.name())]
    return _first_name(named + numbers)


def _first_name(fields: list[QgsField]) -> str | None:
    return str(fields[0].name()) if fields else None

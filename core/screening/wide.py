"""Tables with a column for each time or station, which hold no observations as they stand."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..data.columns import quoted
from ..tables.layout import dated_headings
from .findings import PREPARE, Finding

_FEWEST_TIMES, _FEWEST_STATIONS = 3, 5


def wide_table(
    field_names: Sequence[str], value: str, time: str, coordinates: Sequence[str] = ()
) -> Finding | None:
    """Going by the names of the fields, and by which were chosen for what."""
    dated = list(dated_headings(list(field_names), None)[0])
    stem = re.sub(r"\d+$", "", value)
    alike = [name for name in field_names if re.fullmatch(re.escape(stem) + r"\d+", name)]
    if len(dated) >= _FEWEST_TIMES and (value in dated or time in dated):
        kind, names = "time", dated
    elif len(alike) >= _FEWEST_STATIONS and value in alike and {time, *coordinates} & set(alike):
        kind, names = "time or station", alike
    else:
        return None
    return Finding(
        "Layout",
        f"The table seems to have a column for each {kind} ({quoted(names[:2])}, …), but a row "
        "for each measurement is needed.",
        f"{PREPARE} reshapes it.",
    )

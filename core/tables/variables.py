"""Which fields hold what was measured, and which one names the variable of each row."""

from __future__ import annotations

import re

from ..arrays import Indices
from ..data.columns import quoted
from ..errors import DataError
from ..progress import Progress
from . import clock, limits
from . import vocabulary as terms
from .companions import is_companion
from .recipe import ROWS
from .results import is_limit, is_result
from .roles import Roles
from .sheet import Sheet
from .texts import Texts, describes_stations, is_figure
from .timeparts import WHOLE, holds_dates, number_in
from .units import name_and_unit

_FRACTION = re.compile(r"-?\d*[.,]\d*[1-9]\d*")


def value_fields(
    sheet: Sheet, free: list[str], stations: Indices, is_long: bool, progress: Progress
) -> list[str]:
    """In a long table a field names the variables, so only one should hold values."""
    usable = [name for name in free if not is_companion(name_and_unit(name)[0], sheet[name])]
    plain = [name for name in usable if _is_called_value(name, sheet[name])]
    numeric = [name for name in usable if sheet[name].mostly(is_result)]
    if not plain:
        way_on = 'Set "Value field", or "Layout" if there is a column per station or per time.'
        limits.require_within(len(numeric), limits.MAX_VARIABLES, "variables", sheet.name, way_on)
    numeric = [name for name in numeric if not _tells_time(name, sheet[name])]
    measured = [
        name for name in numeric if name not in plain and may_be_measured(name, sheet[name])
    ]
    if plain:
        # Of a result as reported and a number made from it, only the first shows the non-detects.
        limited = [name for name in measured if _has_stated_limits(sheet[name])]
        plain += filter(terms.AS_REPORTED.is_all_of, limited)
        best = max(plain, key=lambda name: _has_limits(sheet[name]))
        others = [] if is_long else [name for name in limited if name not in plain]
        chosen = [name for name in usable if name == best or name in others]
    else:
        chosen = _likeliest(sheet, measured or list(filter(_is_level, numeric)), stations, is_long)
    if not chosen:
        raise DataError(
            f'No field of "{sheet.name}" evidently holds the values. {sheet.listing()} '
            'Set "Value field" (VALUE_FIELD).'
        )
    if passed := [name for name in numeric if name not in chosen]:
        more = ", …" if len(passed) > 20 else ""
        progress.info(
            f"Not taken as values: {quoted(passed[:20])}{more}. To take one, "
            'set it as "Value field" (VALUE_FIELD).'
        )
    return chosen


def may_be_measured(name: str, column: Texts) -> bool:
    """False for numbers that identify a row, place it or keep its books."""
    name = name_and_unit(name)[0]
    if not column.mostly(is_result) or _is_level(name) or terms.BOOKKEEPING.is_in(name):
        return False
    if name in ("Cd", "N", "Y") or _has_limits(column):  # cadmium, nitrogen and yttrium
        return True
    is_code = terms.IDENTIFIER.is_in(name) and not any(map(_FRACTION.fullmatch, column.sample))
    return not (is_code or any(t.is_all_of(name) for t in (*terms.COORDINATES, terms.STATION)))


def variable_fields(sheet: Sheet, free: list[str], stations: Indices) -> list[str]:
    """Those that could name several variables, however few rows one of them has."""

    def suits(name: str) -> bool:
        column = sheet[name]
        is_named = terms.VARIABLE.is_in(name)
        if not is_named and len(column.distinct) > limits.MAX_VARIABLES:
            return False
        if len(column.kinds) < 2 or is_companion(name, column):
            return False
        if is_named:
            return not column.mostly(lambda text: is_figure(text) and "." in text)
        known = sum(map(terms.SUBSTANCE.is_all_of, column.kinds))
        return known >= max(2, len(column.kinds) / 3) and not describes_stations(stations, column)

    return list(filter(suits, free))


def variable_field(
    roles: Roles, sheet: Sheet, candidates: list[str], progress: Progress
) -> str | None:
    """The one of `variable_fields` by which to split the table."""
    if not candidates:
        return None
    best = max(
        candidates,
        key=lambda name: (
            not sheet[name].mostly(is_figure),
            terms.VARIABLE.is_in(name),
            len(sheet[name].distinct),
            terms.LABEL.is_in(name) or terms.VARIABLE.is_all_of(name),
        ),
    )
    # "PM2.5 Concentration" is one variable, though its methods have several parameter codes.
    subject = {w for w in terms.words(name_and_unit(roles.values[0])[0]).split() if len(w) > 2}
    for text in sheet[best].kinds:
        subject &= set(terms.words(text).split())
    if roles.layout == ROWS and any(not terms.VALUE.is_in(word) for word in subject):
        progress.info(
            f'"{roles.values[0]}" is taken as one variable. To split it by "{best}", set '
            '"Variable field" (VARIABLE_FIELD).'
        )
        return None
    return best


def _likeliest(sheet: Sheet, names: list[str], stations: Indices, is_long: bool) -> list[str]:
    def is_of_station(name: str) -> bool:
        is_fixed = not _has_limits(sheet[name]) and describes_stations(stations, sheet[name])
        return is_fixed or terms.HEIGHT.is_all_of(name_and_unit(name)[0])

    names = [name for name in names if not is_of_station(name)] or names
    named = list(filter(terms.CONCENTRATION.is_in, names))
    if is_long:
        return named or [name for name in names if not terms.DEPTH.is_in(name)] or names
    return [name for name in names if name in named or not (named and terms.DERIVED.is_in(name))]


def _is_called_value(name: str, column: Texts) -> bool:
    name = name_and_unit(name)[0]
    is_named = terms.VALUE.is_all_of(name) and not terms.BESIDE_VALUE.is_all_of(name)
    return is_named and any(map(is_result, column.sample))


def _has_limits(column: Texts) -> bool:
    return any(map(is_limit, column.distinct))


def _has_stated_limits(column: Texts) -> bool:
    return any(text[:1] == "<" and is_figure(text) for text in column.distinct)


def _is_level(name: str) -> bool:
    """True for the depth at which a value was measured."""
    said = terms.words(name_and_unit(name)[0]).split()
    rest = [word for word in said if not terms.DEPTH.is_in(word)]
    return len(rest) < len(said) and all(map(terms.BESIDE_DEPTH.is_in, rest))


def _tells_time(name: str, column: Texts) -> bool:
    """False for "wave period" or "frost days", and for "T", "Mn", "Mo" and "SS"."""
    part = clock.part_of(name, column)
    if part in (None, "minute", "second") or name_and_unit(name)[0] in ("t", "T", "Mo"):
        return False
    if part != WHOLE or holds_dates(column) or column.mostly(lambda text: number_in(text) > 1e4):
        return True
    about = (terms.TIME, terms.DATE, terms.ABOUT_TIME, terms.OF_PAPERWORK, *terms.PARTS.values())
    said = terms.words(name_and_unit(name)[0]).split()
    return terms.TIME_OF_DAY.is_in(name) or all(any(t.is_in(word) for t in about) for word in said)

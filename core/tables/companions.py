"""Fields that say something about a value, such as its unit, and the value that each is about."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Sequence

from ..data.columns import quoted
from ..progress import Progress
from . import flags
from . import vocabulary as terms
from .sheet import Sheet
from .texts import Texts, is_figure
from .units import is_unit, measure_of, name_and_unit

FLAG, UNIT, LIMIT, LIMIT_UNIT = "flag", "unit", "limit", "limit unit"
Companions = dict[str, list[str]]
"""Those of one field of values, by kind."""
_OF_OTHER_THINGS = (terms.DEPTH, terms.HEIGHT, terms.TIME, *terms.COORDINATES)
_MOST_UNITS = 200


def kind_of(name: str, column: Texts) -> str | None:
    """Going by the name, and else by the cells. None for a field that is no companion."""
    if flags.answer_for_below(name, column):
        return FLAG
    if terms.UNIT.is_in(name):
        return LIMIT_UNIT if terms.LIMIT.is_in(name) else UNIT
    is_number = column.mostly(is_figure)
    if terms.LIMIT.is_in(name):
        return LIMIT if is_number or not column.sample else FLAG
    if is_number:  # "Depth below ground" and "Nd" are measured
        are_codes = all(map(str.isdigit, column.sample))
        return FLAG if terms.QUALIFIER.is_in(name) and are_codes else None
    about = (terms.QUALIFIER, terms.SAYS_BELOW, terms.SAYS_DETECTED)
    if any(term.is_in(name) for term in about):
        return FLAG
    if terms.VARIABLE.is_in(name):
        return None
    if flags.holds_flags(column):
        return FLAG
    return UNIT if _holds_units(column) else None


def is_companion(name: str, column: Texts) -> bool:
    """True for a field that says something about a value."""
    return kind_of(name, column) is not None


def unit_field(sheet: Sheet, free: Sequence[str], values: Sequence[str]) -> str | None:
    """The one field that has the unit of all the values in a row."""
    order = {name: i for i, name in enumerate(sheet.columns)}
    found = [
        name
        for name in free
        if kind_of(name, sheet[name]) == UNIT
        and not _is_of_another(name, sheet, values)
        and (terms.UNIT.is_in(name) or not _follows_another(name, sheet, values))
    ]
    if len(values) > 1 and len(found) > 1:
        return None

    def merit(name: str) -> tuple[bool, bool, bool]:
        is_of_value = terms.UNIT.is_in(name) and terms.VALUE.is_in(name)
        is_named = is_of_value or terms.UNIT.is_all_of(name)
        return is_named, sheet[name].mostly(is_unit), order[name] == order[values[0]] + 1

    return max(found, key=merit, default=None)


def companions_of(
    sheet: Sheet, values: Sequence[str], spent: Collection[str], progress: Progress
) -> dict[str, Companions]:
    """For each field of values. "NO2 flag" belongs to "NO2", and so may a "flag" beside it."""
    kinds = {name: kind_of(name, sheet[name]) for name in sheet.columns if name not in spent}
    owners = {terms.words(name_and_unit(name)[0]): name for name in values}
    own: dict[str, Companions] = {name: defaultdict(list) for name in values}
    loose: Companions = defaultdict(list)
    for name, kind in kinds.items():
        if kind and (owner := _named_owner(name, owners)):
            own[owner][kind].append(name)
        elif kind and not _is_of_another(name, sheet, values):
            if flags.asks_something_else(name, sheet[name]):
                progress.warn(
                    f'"{name}" is not taken to mark non-detects. If it does, rename it "detected" '
                    'or "below limit".'
                )
            else:
                loose[kind].append(name)
    for kind, names in loose.items():
        if len(values) == 1:
            if kind != UNIT:  # which `unit_field` has judged
                own[values[0]][kind] += names
        elif kind == UNIT and len(names) == 1 and terms.UNIT.is_all_of(names[0]):
            for each in own.values():
                each[UNIT] += names
        elif beside := _neighbours(names, sheet, values, kinds):
            for name, owner in zip(names, beside):
                own[owner][kind].append(name)
            progress.info(
                f'Each {kind} goes with the field beside it: "{names[0]}" with "{beside[0]}".'
            )
        elif telling := [name for name in names if _matters(name, kind, sheet[name])]:
            progress.warn(
                f"Not used, as they could belong to several fields: {quoted(telling[:5])}. "
                f'Name each after its field, as in "{name_and_unit(values[0])[0]} {kind}".'
            )
    return own


def _holds_units(column: Texts) -> bool:
    """A lone "M" or "in" could be anything."""
    if len(column.distinct) > _MOST_UNITS:
        return False
    units = {text: measure_of(text) for text in column.kinds if is_unit(text)}
    if not units or not column.mostly(units.__contains__):
        return False
    if any(re.fullmatch(r"[°º] ?[CF]|%|deg ?[CF]", text) for text in units):
        return True
    kinds = {measure.kind for measure in units.values() if measure}
    are_lengths = kinds == {"length "} and len(units) == len(column.kinds)
    has_concentration = any("/" in kind or kind == "parts " for kind in kinds)
    return has_concentration or (are_lengths and not "".join(units).isupper())


def _named_owner(name: str, owners: dict[str, str]) -> str | None:
    """The field whose name is at the start of this one, or at its end."""
    said = terms.words(name).split()
    sizes = range(len(said) - 1, 0, -1)
    # "flag_2" is a second "flag", and not that of station 2.
    ends = [said[-n:] for n in sizes if n > 1 or not re.fullmatch(r"\d\d?", said[-1])]
    pieces = [*(said[:n] for n in sizes), *ends]
    return next((owners[text] for text in map(" ".join, pieces) if text in owners), None)


def _is_of_another(name: str, sheet: Sheet, values: Collection[str]) -> bool:
    """True for "depth unit", and for "NO2 flag" where "NO2" is not among the values."""
    if terms.UNIT.is_in(name):
        is_other = any(t.is_in(name) and not any(map(t.is_in, values)) for t in _OF_OTHER_THINGS)
        if is_other or re.search("coord|geolog|hydro|strat|aquifer|admin", name.lower()):
            return True
    said = terms.words(name)
    if said.rpartition(" ")[2].isdigit():  # a second "unit" has been numbered
        return False
    return any(
        said.startswith(f"{terms.words(other)} ") and not is_companion(other, column)
        for other, column in sheet.columns.items()
        if other not in values
    )


def _follows_another(name: str, sheet: Sheet, values: Collection[str]) -> bool:
    """True for lengths after a depth or a coordinate."""
    names = list(sheet.columns)
    before = names[max(names.index(name) - 1, 0)]
    is_other = before not in values and any(term.is_in(before) for term in _OF_OTHER_THINGS)
    return is_other and not any("/" in text for text in sheet[name].kinds)


def _neighbours(
    names: list[str], sheet: Sheet, values: Sequence[str], kinds: dict[str, str | None]
) -> list[str] | None:
    """The value before each of these fields, or the one after each, if only one way fits."""
    ways, is_value = [], set(values).__contains__
    for order in (list(sheet.columns), list(sheet.columns)[::-1]):
        last, nearest = "", {}
        for name in order:
            is_passed = name in kinds and (kinds[name] or not sheet[name].mostly(is_figure))
            last = nearest[name] = last if is_passed else name
        beside = [nearest[name] for name in names]
        if all(map(is_value, beside)) and len(set(beside)) == len(beside):
            ways.append(beside)
    # At the end of a row, a single field may well be about all of it.
    is_last = len(names) == 1 and ways == [[values[-1]]]
    return ways[0] if len(ways) == 1 and not is_last else None


def _matters(name: str, kind: str, column: Texts) -> bool:
    if kind == FLAG:
        marks_below = bool(flags.non_detects(name, column).any())
        return marks_below or any(map(flags.says_above, column.kinds))
    return kind == UNIT and len(column.kinds) > 1 and column.mostly(is_unit)

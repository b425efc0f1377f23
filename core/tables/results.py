"""A column of results as a laboratory reports them: with limits, qualifiers and units."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Mask
from ..data.columns import counted, quoted
from ..data.nondetects import split_limit
from ..progress import Progress
from . import vocabulary as terms
from .sheet import Sheet
from .texts import Texts, is_figure
from .units import measure_of, name_and_unit

_ABOVE = re.compile(r"(?:>=?|≥)\s*(.+)")
_ESTIMATED = re.compile(r"(.*\d)\s?J")
_WITH_UNIT = re.compile(r"(.*?\d)\s*([a-df-zµμ].{0,15})", re.IGNORECASE)
_MEANS_BELOW = re.compile(r"<=?|≤|uj?|lt|(present )?below .*limit|less than", re.IGNORECASE)
_YES, _NO = ("1", "true", "t", "yes", "y"), ("0", "false", "f", "no", "n")
_LONGEST = 60
_ARRAYS = ("values", "below", "above", "unreadable")


@dataclass(frozen=True, eq=False)
class LabResults:
    """For each row of a column, or of several one below the other."""

    values: Array
    """The limit, for a non-detect. NaN where there is no number."""
    below: Mask
    above: Mask
    unreadable: Mask
    units: Texts

    def take(self, rows: Mask) -> LabResults:
        """Some of the rows."""
        arrays = {name: getattr(self, name)[rows] for name in _ARRAYS}
        return LabResults(**arrays, units=self.units.take(rows))

    @classmethod
    def joined(cls, parts: Sequence[LabResults]) -> LabResults:
        """One below the other."""
        arrays = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _ARRAYS}
        return cls(**arrays, units=Texts.joined([part.units for part in parts]))


def is_result(text: str) -> bool:
    """True for a number, with or without a limit or a unit, and for "ND"."""
    number, below, _, _ = _parsed(text)
    return below or is_figure(number)


def is_companion(name: str) -> bool:
    """True for the name of a field that says something about a value."""
    about = (terms.QUALIFIER, terms.SAYS_BELOW, terms.SAYS_DETECTED, terms.LIMIT, terms.UNIT)
    return any(term.is_in(name) for term in about)


def read_results(
    sheet: Sheet, name: str, unit_field: str | None, companions: Sequence[str], progress: Progress
) -> tuple[LabResults, list[str]]:
    """A field's results, and those of its `companions` that have gone into them."""
    column, used = sheet[name], []
    numbers, below, above, own_units = _split(column)
    read = sheet.numbers(name, progress, numbers)
    values = read.values
    units = Texts.repeated(sheet.units.get(name) or name_and_unit(name)[1], len(sheet))
    if unit_field := unit_field or _unit_field(companions, of_limit=False):
        units = units.replaced(sheet[unit_field].filled, sheet[unit_field])
        used.append(unit_field)
    units = units.replaced(own_units.filled, own_units)
    for other in companions:
        if (flagged := _flagged(other, sheet[other])).any():
            below = below | flagged
            progress.info(f'"{other}" marks {counted(flagged.sum(), "non-detect")}.')
        if terms.QUALIFIER.is_in(other):
            above = above | sheet[other].where(lambda text: text in (">", ">=", "≥"))
            _name_other_flags(other, sheet[other].take(~flagged & ~above), progress)
        if other == f"{name}_below":
            used.append(other)
    limits = [n for n in companions if terms.LIMIT.is_in(n) and sheet[n].mostly(is_figure)]
    bare = below & ~(np.abs(values) > 0)
    if limits and bare.any():
        limit = sheet.numbers(limits[0], progress).values
        values = np.where(bare, limit, values)
        if limit_unit := _unit_field(companions, of_limit=True):
            units = units.replaced(bare & sheet[limit_unit].filled, sheet[limit_unit])
        progress.info(f'Non-detects without a number take their limit from "{limits[0]}".')
    values = np.where(below & (values == 0), np.nan, values)
    return LabResults(values, below, above, read.unreadable & ~below, units), used


def _split(column: Texts) -> tuple[Texts, Mask, Mask, Texts]:
    """The numbers, which are limits below and above, and the units that follow them."""
    odd = {t: _parsed(t) for t in column.distinct if not (t[:1].isdigit() and is_figure(t))}
    return (
        column.mapped(lambda text: odd[text][0] if text in odd else text),
        column.where({text for text, parts in odd.items() if parts[1]}.__contains__),
        column.where({text for text, parts in odd.items() if parts[2]}.__contains__),
        column.mapped(lambda text: odd[text][3] if text in odd else ""),
    )


def _parsed(text: str) -> tuple[str, bool, bool, str]:
    if len(text) > _LONGEST or (is_figure(text) and text[0] not in "<>≤≥'"):
        return text, False, False, ""
    text, unit = " ".join(text.replace("＜", "<").lstrip("'").split()), ""
    if (found := _WITH_UNIT.fullmatch(text)) and measure_of(found[2]):
        text, unit = found[1], found[2]
    if found := _ABOVE.fullmatch(text):
        return found[1], False, True, unit
    if found := _ESTIMATED.fullmatch(text):
        return found[1], False, False, unit
    return *split_limit(text), False, unit


def _unit_field(companions: Sequence[str], of_limit: bool) -> str | None:
    named = (n for n in companions if terms.UNIT.is_in(n) and terms.LIMIT.is_in(n) == of_limit)
    return next(named, None)


def _flagged(name: str, column: Texts) -> Mask:
    """The rows that this field marks as non-detects."""

    def says_below(text: str) -> bool:
        return len(text) < _LONGEST and bool(
            _MEANS_BELOW.fullmatch(text) or split_limit(text) == ("", True)
        )

    is_yes_or_no = all(text.lower() in _YES + _NO for text in column.sample)
    if is_yes_or_no and terms.SAYS_BELOW.is_in(name):
        return column.where(lambda text: text.lower() in _YES)
    if is_yes_or_no and terms.SAYS_DETECTED.is_in(name):
        return column.where(lambda text: text.lower() in _NO)
    if terms.UNIT.is_in(name) or len(column.distinct) > 1000:
        return np.zeros(len(column), bool)
    return column.where(says_below)


def _name_other_flags(name: str, flags: Texts, progress: Progress) -> None:
    others = [
        text for text in dict.fromkeys(flags.sample) if text.lower() not in ("=", *_YES, *_NO)
    ]
    if others:
        progress.info(
            f'"{name}" has flags such as {quoted(others[:3])}. Their rows are used like the others.'
        )

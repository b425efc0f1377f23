"""A column of results as a laboratory reports them: with limits, qualifiers and units."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Mask
from ..data.columns import counted
from ..data.nondetects import BELOW_SUFFIX, split_limit
from ..progress import Progress
from . import flags
from . import vocabulary as terms
from .companions import FLAG, LIMIT, LIMIT_UNIT, UNIT, Companions
from .sheet import Sheet
from .texts import Texts, is_figure
from .units import measure_of, name_and_unit

_ABOVE = re.compile(r"(?:>=?|≥)\s*(.+)")
_ESTIMATED = re.compile(r"(.*\d)\s?J")
_WITH_UNIT = re.compile(r"(.*?\d)\s*([a-df-zµμ].{0,15})", re.IGNORECASE)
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


class _ResultCell(NamedTuple):
    number: str
    below: bool = False
    above: bool = False
    unit: str = ""


def is_result(text: str) -> bool:
    """True for a number, with or without a limit or a unit, and for "ND"."""
    cell = _parsed(text)
    return cell.below or is_figure(cell.number)


def is_limit(text: str) -> bool:
    """True for a non-detect."""
    return bool(text.strip("0123456789.,-")) and _parsed(text).below


def read_results(
    sheet: Sheet, name: str, unit_field: str | None, companions: Companions, progress: Progress
) -> tuple[LabResults, list[str]]:
    """A field's results, and those of its `companions` that have gone into them."""
    column, used = sheet[name], []
    numbers, below, above, own_units = _split(column)
    read = sheet.numbers(name, progress, numbers)
    values, unreadable = read.values, read.unreadable
    units = Texts.repeated(sheet.units.get(name) or name_and_unit(name)[1], len(sheet))
    if unit_field := unit_field or next(iter(companions[UNIT]), None):
        units = units.replaced(sheet[unit_field].filled, sheet[unit_field])
        used.append(unit_field)
    units = units.replaced(own_units.filled, own_units)
    for other in companions[FLAG]:
        if (flagged := flags.non_detects(other, sheet[other])).any():
            unreadable = unreadable & (below | ~flagged)  # a word beside a flag needs no number
            below = below | flagged
            progress.info(f'"{other}" marks {counted(flagged.sum(), "non-detect")}.')
        above = above | sheet[other].where(flags.says_above)
        flags.name_others(other, sheet[other].take(~flagged & ~above), progress)
        if other == name + BELOW_SUFFIX:  # the result gets a flag of that name anyway
            used.append(other)
    limits = [other for other in companions[LIMIT] if sheet[other].mostly(is_figure)]
    limits = [other for other in limits if not terms.OF_LAW.is_in(other)]
    bare = below & ~(np.abs(values) > 0)
    if limits and bare.any():
        values = np.where(bare, sheet.numbers(limits[0], progress).values, values)
        own_unit = sheet.units.get(limits[0]) or name_and_unit(limits[0])[1]
        if measure_of(own_unit):
            units = units.replaced(bare, Texts.repeated(own_unit, len(sheet)))
        for limit_unit in companions[LIMIT_UNIT][:1]:
            units = units.replaced(bare & sheet[limit_unit].filled, sheet[limit_unit])
        progress.info(f'Non-detects without a number take their limit from "{limits[0]}".')
    values = np.where(below & (values == 0), np.nan, values)
    return LabResults(values, below, above, unreadable, units), used


def _split(column: Texts) -> tuple[Texts, Mask, Mask, Texts]:
    """The numbers, which are limits below and above, and the units that follow them."""
    odd = {t: _parsed(t) for t in column.distinct if not (t[:1].isdigit() and is_figure(t))}
    return (
        column.mapped(lambda text: odd[text].number if text in odd else text),
        column.where(lambda text: text in odd and odd[text].below),
        column.where(lambda text: text in odd and odd[text].above),
        column.mapped(lambda text: odd[text].unit if text in odd else ""),
    )


def _parsed(text: str) -> _ResultCell:
    if len(text) > _LONGEST or (is_figure(text) and text[0] not in "<>≤≥'"):
        return _ResultCell(text)
    text, unit = " ".join(text.replace("＜", "<").lstrip("'").split()), ""
    if (found := _WITH_UNIT.fullmatch(text)) and measure_of(found[2]):
        text, unit = found[1], found[2]
    if found := _ABOVE.fullmatch(text):
        return _ResultCell(found[1], above=True, unit=unit)
    if found := _ESTIMATED.fullmatch(text):
        return _ResultCell(found[1], unit=unit)
    number, below = split_limit(text)
    return _ResultCell(number, below=below, unit=unit)

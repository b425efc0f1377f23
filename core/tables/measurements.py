"""A table of any layout as a list of measurements, each with its station, time and variable."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices, Mask
from ..data.columns import counted, quoted
from ..data.numbers import NEGATIVE_CODES, is_code
from ..progress import Progress
from . import cautions, limits
from .companions import companions_of
from .instants import read_instants
from .joining import name_key
from .ledger import Ledger
from .places import RowPlaces
from .recipe import BY_STATION, BY_TIME, Recipe
from .results import LabResults, read_results
from .roles import Roles
from .sheet import Rejection, Sheet
from .texts import Texts, groups_of
from .timeparts import CLOCK, HALF, TimePart
from .units import in_commonest_unit

VALUE = "value"
"""The name of a table's only variable."""


@dataclass(frozen=True, eq=False)
class Measurements:
    """Those that can be used."""

    rows: Indices
    """In the table."""
    place_rows: Indices
    """In the table of stations, or else in the table itself."""
    stations: Texts | None
    instants: Array
    calendar: bool
    variables: Texts
    values: Array
    below: Mask
    units: dict[str, str]
    """By variable."""
    spent: set[str]
    """The fields that have gone into the above."""


def list_measurements(
    sheet: Sheet, roles: Roles, places: RowPlaces, recipe: Recipe, progress: Progress
) -> tuple[Measurements, list[Rejection]]:
    """The measurements, and the rows that gave none or not all of theirs."""
    results, rows, columns, spent = _stacked(sheet, roles, progress)
    ledger = Ledger(sheet, rows, columns, roles.values)

    def by_column(texts: list[str]) -> Texts:
        return Texts.of(texts).take(columns)

    parts = {part: TimePart(name, sheet[name].take(rows)) for part, name in roles.times.items()}
    if roles.layout == BY_TIME:
        headings = by_column([roles.heading_times[name] for name in roles.values])
        parts[roles.heading_part] = TimePart("column names", headings)
    instants, calendar = _times(parts, recipe, ledger, progress)
    cautions.note_time_zones(sheet, instants, progress)
    stations = sheet[roles.station].take(rows) if roles.station else None
    if roles.layout == BY_STATION:
        stations = by_column(roles.values)
    place_rows = rows
    if roles.stations and stations is not None:
        found, reasons = roles.stations.rows_of(stations)
        ledger.reject_each(stations.index, reasons)
        place_rows = found[stations.index]
        stations = _as_listed(stations, roles.stations.sheet[roles.stations.field], found, progress)
    else:
        ledger.reject(np.isnan(places.x[rows]), "It has no usable coordinates")
        stations = stations and _commonest_spellings(stations, "stations", progress)
    where = stations.index if stations else groups_of(*np.nan_to_num([places.x, places.y])[:, rows])
    free = [name for name in sheet.columns if name not in spent and name not in places.spent]
    cautions.note_possible_flags(sheet, roles, free, rows, results, where, progress)
    if roles.variable:
        variables = _commonest_spellings(sheet[roles.variable].take(rows), "variables", progress)
        ledger.reject(variables.where(lambda name: not name), f'"{roles.variable}" is empty')
        way_on = f'Check that "{roles.variable}" names the variables, or keep only some of them.'
        count = len(variables.distinct)
        limits.require_within(count, limits.MAX_VARIABLES, "variables", sheet.name, way_on)
    else:
        variables = by_column([roles.heading_variables.get(name, VALUE) for name in roles.values])
    ledger.reject(results.unreadable, "The value cannot be read as a number")
    ledger.reject(is_code(results.values, recipe.missing_values), "The value is a code for none")
    _note_codes(results.values[ledger.kept], progress)
    values, units = _converted(results, variables, ledger, progress)
    rejected, kept = ledger.close(progress), ledger.kept
    cautions.note_unfit_rows(sheet, free, rows[kept], progress)
    if above := (results.above & kept).sum():
        progress.warn(
            f'{counted(above, "value")} above a limit, such as ">100", taken to be that limit. '
            "Maps will be too low there."
        )
    measurements = Measurements(
        rows=rows[kept],
        place_rows=place_rows[kept],
        stations=stations and stations.take(kept),
        instants=instants[kept],
        calendar=calendar,
        variables=variables.take(kept),
        values=values[kept],
        below=results.below[kept],
        units=units,
        spent=spent,
    )
    return measurements, rejected


def _stacked(
    sheet: Sheet, roles: Roles, progress: Progress
) -> tuple[LabResults, Indices, Indices, set[str]]:
    """The cells that hold something, each with its row and its column among the values."""
    spent = roles.fields()
    own = companions_of(sheet, roles.values, spent, progress)
    parts, rows, count = [], [], 0
    for name in roles.values:
        progress.check()
        results, used = read_results(sheet, name, roles.unit, own[name], progress)
        filled = np.isfinite(results.values) | results.below | results.unreadable
        parts.append(results.take(filled))
        rows.append(np.flatnonzero(filled))
        spent.update(used)
        count += len(rows[-1])
        limits.require_within(count, limits.MAX_MEASUREMENTS, "values", sheet.name)
    columns = np.repeat(np.arange(len(rows)), list(map(len, rows)))
    return LabResults.joined(parts), np.concatenate(rows), columns, spent


def _times(
    parts: dict[str, TimePart], recipe: Recipe, ledger: Ledger, progress: Progress
) -> tuple[Array, bool]:
    if not len(ledger.kept):
        return np.empty(0), True
    instants, calendar = read_instants(parts, recipe.time_format, progress)
    for kind, (name, texts) in parts.items():
        if kind not in (CLOCK, HALF):
            ledger.reject(~texts.filled, f'"{name}" is empty')
        elif kind == CLOCK and (untimed := np.sum(~texts.filled & np.isfinite(instants))):
            progress.warn(f'"{name}" is empty for {counted(untimed, "value")}, taken as midnight.')
    names = quoted(part.name for part in parts.values())
    ledger.reject(np.isnan(instants), f"No time can be read from {names}")
    return instants, calendar


def _as_listed(names: Texts, listed: Texts, rows: Indices, progress: Progress) -> Texts:
    """The stations' names as their own table spells them."""
    spelling = {name: listed[row] for name, row in zip(names.distinct, rows) if row >= 0}
    _log_spellings(spelling, "stations", progress)
    if idle := sorted({*listed.distinct} - {*spelling.values(), ""}):
        progress.info(f"No values for {counted(len(idle), 'station')}, such as {quoted(idle[:3])}.")
    return names.mapped(lambda name: spelling.get(name, name))


def _commonest_spellings(names: Texts, what: str, progress: Progress) -> Texts:
    """Names that differ only in case or spaces are one. But Co is cobalt, and CO is not."""

    def key(name: str) -> str:
        is_symbol = what == "variables" and re.fullmatch("[A-Z][a-z]", name)
        if is_symbol:
            return name
        # Without a list to check against, stations 01 and 1 may well be two.
        return name if name.isdigit() else name_key(name.rstrip("."))

    commonest: dict[str, str] = {}
    for i in np.argsort(-names.counts(), kind="stable").tolist():
        commonest.setdefault(key(names.distinct[i]), names.distinct[i])
    spelling = {name: commonest[key(name)] for name in names.distinct}
    _log_spellings(spelling, what, progress)
    return names.mapped(spelling.__getitem__)


def _log_spellings(spelling: dict[str, str], what: str, progress: Progress) -> None:
    if changed := [f'"{old}" as "{new}"' for old, new in spelling.items() if old != new]:
        more = f", and {len(changed) - 3:,} more" if len(changed) > 3 else ""
        progress.info(f"Among the {what}, took {', '.join(changed[:3])}{more}.")


def _note_codes(values: Array, progress: Progress) -> None:
    """Once its unit is converted, a code for "no value" could no longer be recognised."""
    coded = is_code(values, NEGATIVE_CODES)
    lowest = np.nanmin(values[~coded], initial=0)
    if len(far := values[coded & (values < 2 * lowest)]):
        codes = ", ".join(f"{code:g}" for code in np.unique(far))
        progress.warn(
            f'Kept {counted(len(far), "value")} of {codes}. If that means "no value", list it in '
            '"Missing values" (MISSING_VALUES).'
        )


def _converted(
    results: LabResults, variables: Texts, ledger: Ledger, progress: Progress
) -> tuple[Array, dict[str, str]]:
    values, units = results.values.copy(), {}
    # A bare "ND" has no number, and so needs no unit.
    cells = np.flatnonzero(ledger.kept & np.isfinite(values))
    cells = cells[np.argsort(variables.index[cells], kind="stable")]
    ends = np.cumsum(np.bincount(variables.index[cells], minlength=len(variables.distinct)))
    for name, own in zip(variables.distinct, np.split(cells, ends[:-1])):
        stated = results.units.take(own)
        values[own], units[name], failed = in_commonest_unit(values[own], stated, name, progress)
        for i in np.unique(stated.index[failed]):
            unit = stated.distinct[i]
            reason = f'"{name}" in "{unit}" cannot be converted to "{units[name]}"'
            no_unit = f'It has no unit, and "{name}" comes in several'
            ledger.reject(own[stated.index == i], reason if unit else no_unit)
    return values, units

"""From raw columns to observations. Every row that is left out is counted in the log."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array, Mask
from ..errors import DataError, SettingsError
from ..progress import LOGGED, Progress
from .columns import Column, as_array, counted, distinct_texts, is_blank
from .crs import describe, space_for, transform, unwrapped, worst_scale
from .nondetects import BELOW_SUFFIX, describe_limits, read_flags, read_measurements, with_limits
from .numbers import read_numbers
from .observations import MAX_SECONDARY, NOT_FITTED, Observations
from .space import Space
from .timeaxis import TimeAxis
from .timenumbers import likely_format, short_date_format
from .times import PLAIN_NUMBERS, axis_for, read_times

LARGEST_NUMBER = 1e100
"""Beyond this, squares and their sums overflow."""
_MOST_DISTORTION = 0.1
_EPOCH_LIKE = {"excel": (29_000, 55_000), "unix": (3e8, 2.6e9), "unix ms": (3e11, 2.6e12)}
"""About 1980 to 2050 as Excel days, Unix seconds and Unix milliseconds."""
_USUAL_CODES = (-999999, -99999, -32768, -9999.9, -9999, -999.9, -999, -99.9, -99, 999.9, 9999)


def read_observations(
    x: Any,
    y: Any,
    times: Any,
    values: Any,
    *,
    crs: Any = None,
    errors: Any = None,
    covariates: Mapping[str, Any] | None = None,
    time_format: str | None = None,
    time_unit: str | None = None,
    missing_values: Sequence[float] = (),
    decimal: str | None = None,
    name: str = "value",
    time_name: str = "time",
    error_name: str = "error",
    progress: Progress = LOGGED,
    stations: Any = None,
    below_limit: Any = None,
    below_limit_name: str = "below_limit",
    outliers: str = NOT_FITTED,
    keep_incomplete: bool = False,
    vertical: str | None = None,
    secondary: Mapping[str, Any] | None = None,
    secondary_below: Mapping[str, Any] | None = None,
) -> Observations:
    """Read columns of any type: lists, arrays or pandas series of numbers, text or dates.

    `x` is the easting or longitude. `errors` are standard deviations. `missing_values` are codes
    for "no value" among the values, errors and covariates. `stations` names each row's station.
    `below_limit` is true where a value is a detection limit; text such as "<0.5" needs no flag.
    Gross `outliers` are "not_fitted" but kriged, "used" everywhere, or "left_out".
    With `keep_incomplete`, a row that lacks a covariate is skipped only once that one is used.
    `vertical` names the covariate that is a depth or a height. `secondary` holds other variables
    to cokrige with, and `secondary_below` their flags: a row may have any of the variables.
    The other names appear in messages.
    """

    def measured(cells: Any, field: str) -> Column:
        column = read_numbers(cells, field, decimal, progress)
        return without_codes(column, missing_values, field, progress)

    east, north = read_numbers(x, "x", decimal).values, read_numbers(y, "y", decimal).values
    instants, calendar = read_times(times, time_name, time_format, time_unit, decimal, progress)
    value_column, below, flags = _with_flags(
        values, below_limit, name, decimal, progress, below_limit_name
    )
    error_column = None if errors is None else measured(errors, error_name)
    extra = {field: measured(cells, field) for field, cells in (covariates or {}).items()}
    numeric = [*extra.items()]
    numeric += [] if error_column is None else [(error_name, error_column)]
    lengths = {len(each) for each in (east, north, instants.values, below, flags)}
    lengths |= {len(column.values) for _, column in numeric}
    names = None if stations is None else _names(stations, progress)
    lengths |= set() if names is None else {len(names)}
    others = {
        field: _with_flags(cells, (secondary_below or {}).get(field), field, decimal, progress)
        for field, cells in (secondary or {}).items()
    }
    lengths |= {len(each) for column, *rest in others.values() for each in (column.values, *rest)}
    if len(lengths) > 1:
        raise DataError(f"The columns differ in length ({', '.join(map(str, sorted(lengths)))}).")

    _require_distinct(name, others, extra, vertical)
    if strange := [field for field in secondary_below or () if field not in others]:
        raise SettingsError(f'`secondary_below` has "{strange[0]}", which is not in `secondary`.')
    value_column, below = _limited(value_column, below | flags, missing_values, name, progress)
    variables = {
        field: _limited(column, texts | flagged, missing_values, field, progress)
        for field, (column, texts, flagged) in others.items()
    }
    keep = _located(east, north, progress)
    keep = _keep_filled(keep, instants, time_name, "time", progress)
    if vertical is not None:
        keep = _keep_filled(keep, extra[vertical], vertical, "number", progress)
    placed, holds_others = keep, np.zeros(len(keep), dtype=bool)
    for column, _ in variables.values():
        holds_others |= np.isfinite(column.values)
    keep = keep & ~(holds_others & np.isnan(value_column.values) & ~value_column.unreadable)
    for field, column in [(name, value_column), *numeric]:
        may_lack = keep_incomplete and column is extra.get(field)
        filled = _keep_filled(
            keep, column, field, "number", progress.quiet() if may_lack else progress
        )
        _check_magnitudes(column.values[filled], field, progress)
        keep = keep if may_lack else filled
    if error_column is not None and np.any(error_column.values[keep] < 0):
        raise DataError(
            f'Field "{error_name}" has negative values, so it is no standard deviation. '
            'Choose another field, or list the code in "Missing values".'
        )
    used = keep | (placed & holds_others)
    east, north = east.copy(), north.copy()
    space, east[used], north[used] = _place(east[used], north[used], crs, progress)
    observations = Observations(
        x=east[keep],
        y=north[keep],
        instants=instants.values[keep],
        values=value_column.values[keep],
        space=replace(space, vertical=vertical),
        axis=axis_for(instants.values[keep], calendar, time_unit),
        errors=None if error_column is None else error_column.values[keep],
        covariates={field: column.values[keep] for field, column in extra.items()},
        name=name,
        crs=describe(crs).wkt if crs else None,
        rows=np.flatnonzero(keep),
        stations=None if names is None else names[keep],
        unit_is_given=time_unit is not None,
        below=below[keep] if below[keep].any() else None,
        outliers=outliers,
    )
    _log_non_detects(observations, progress)

    def other_variable(field: str, column: Column, undetected: Mask) -> Observations:
        rows = placed & (np.isfinite(column.values) | column.unreadable)
        rows = _keep_filled(rows, column, field, "number", progress)
        if undetected[rows].all():
            raise DataError(
                f'Every value of the secondary variable "{field}" is a non-detect, so it tells '
                'nothing. Remove it from "Secondary fields" (SECONDARY_FIELDS).'
            )
        _check_magnitudes(column.values[rows], field, progress)
        found = replace(
            observations,
            x=east[rows],
            y=north[rows],
            instants=instants.values[rows],
            values=column.values[rows],
            errors=None,
            covariates={each: own.values[rows] for each, own in extra.items()},
            name=field,
            rows=np.flatnonzero(rows),
            stations=None if names is None else names[rows],
            below=undetected[rows] if undetected[rows].any() else None,
        )
        progress.info(f'Read {counted(len(found), "row")} of the secondary variable "{field}".')
        _log_non_detects(found, progress)
        return found

    if variables:
        found = tuple(other_variable(field, *each) for field, each in variables.items())
        observations = replace(observations, secondary=found)
    if names is not None and (unnamed := np.sum(names[keep] == "")):
        progress.warn(f"{counted(unnamed, 'row')} without a station name will go by their place.")
    _log_times(observations.instants, observations.axis, len(keep), time_name, progress)
    if observations.axis.unit == "steps":
        is_meant = time_unit == "steps" or (time_format or "").strip().lower() == PLAIN_NUMBERS
        _log_plain_axis(np.unique(observations.instants), time_name, is_meant, progress)
    return observations


def _with_flags(
    cells: Any, flags: Any, field: str, decimal: str | None, progress: Progress, flag_name: str = ""
) -> tuple[Column, Mask, Mask]:
    """The numbers, and which are limits: by their text, and by their flag."""
    column, below = read_measurements(cells, field, decimal, progress)
    flag_name = flag_name or field + BELOW_SUFFIX
    return column, below, below if flags is None else read_flags(flags, flag_name, progress)


def _limited(
    column: Column, below: Mask, codes: Sequence[float], field: str, progress: Progress
) -> tuple[Column, Mask]:
    """Without the codes for "no value", and with a limit for each non-detect."""
    coded = without_codes(column, codes, field, progress)
    below = below & (np.isnan(coded.values) == np.isnan(column.values))
    return with_limits(coded, below, field, progress), below


def _require_distinct(
    name: str, secondary: Collection[str], covariates: Collection[str], vertical: str | None
) -> None:
    if vertical is not None and (vertical not in covariates or vertical == name):
        raise SettingsError(
            f'The vertical coordinate "{vertical}" must be a covariate, not the value.'
        )
    if len(secondary) > MAX_SECONDARY:
        raise SettingsError(
            f'"Secondary fields" lists {len(secondary)}, and the limit is {MAX_SECONDARY}. Keep '
            "those that go most closely with the value."
        )
    for field in secondary:
        if field == name or field in covariates:
            role = "the value" if field == name else "a covariate or the vertical coordinate"
            raise SettingsError(f'"{field}" is {role}, so remove it from "Secondary fields".')


def complete_in(
    observations: Observations, used: Sequence[str], progress: Progress
) -> Observations:
    """Without the rows that lack a covariate that is used, and without other columns with gaps."""
    keep, columns = np.ones(len(observations), dtype=bool), dict(observations.covariates)
    for name, values in observations.covariates.items():
        if name in used:
            keep = _keep_filled(keep, Column.of(values), name, "number", progress)
        elif not np.isfinite(values).all():
            del columns[name]
    if len(columns) < len(observations.covariates):
        observations = replace(observations, covariates=columns)
    return observations if keep.all() else observations.subset(keep)


def without_codes(column: Column, codes: Sequence[float], field: str, progress: Progress) -> Column:
    """The column with NaN in place of the codes for "no value"."""
    coded = np.zeros(len(column.values), bool)
    for code in codes:
        # A code that was stored in single precision, such as -999.9, is no longer exact.
        with np.errstate(over="ignore"):
            coded |= (column.values == code) | (column.values == float(np.float32(code)))
    if coded.any():
        found = " or ".join(f"{code:.8g}" for code in np.unique(column.values[coded]))
        progress.info(f'"{field}" is {found}, meaning no value, in {counted(coded.sum(), "row")}.')
    return Column(np.where(coded, np.nan, column.values), column.unreadable, column.examples)


def _log_non_detects(data: Observations, progress: Progress) -> None:
    if data.below is None:
        return
    limits = describe_limits(data.values[data.below])
    if data.below.all():
        raise DataError(
            f'Every value of "{data.name}" is a non-detect, with {limits}, so there is nothing to '
            'map. Choose another field or period, or check "Below limit field".'
        )
    progress.info(
        f'"{data.name}" is a non-detect in {data.below.sum():,} of {counted(len(data), "row")}, '
        f"with {limits}. Each counts as an unknown value below its limit."
    )


def _names(cells: Any, progress: Progress) -> Array:
    texts, index = distinct_texts(as_array(cells, "stations"), progress)
    return np.array(["" if is_blank(text) else text for text in texts], dtype=object)[index]


def _located(x: Array, y: Array, progress: Progress) -> Mask:
    keep = (np.abs(x) < LARGEST_NUMBER) & (np.abs(y) < LARGEST_NUMBER)
    if not len(keep):
        raise DataError(
            "There are no observations. Check the layer's filter and selection, and for a text "
            "file that its X and Y are plain numbers."
        )
    if not keep.any():
        raise DataError(
            "No row has a position. Check the geometry, or the X and Y fields. If the stations are "
            'listed in another table, or each has a column, run "Prepare a table" (prepare) first.'
        )
    if not keep.all():
        progress.warn(f"Skipped {counted((~keep).sum(), 'row')} without a position.")
    return keep


def _keep_filled(keep: Mask, column: Column, field: str, kind: str, progress: Progress) -> Mask:
    """Drop the rows that have no `kind` in this column, counting only those not dropped before."""
    filled = keep & np.isfinite(column.values)
    unreadable = (keep & column.unreadable).sum()
    empty = keep.sum() - filled.sum() - unreadable
    advice = 'Choose another field, or set "Time format" (TIME_FORMAT).' if kind == "time" else ""
    if not filled.any():
        found = f"it holds {column.examples}" if unreadable else "it is empty in every usable row"
        raise DataError(
            f'Field "{field}" has no {kind} that can be read: {found}. '
            + (advice or "Choose another field.")
        )
    if empty:
        progress.warn(f'Skipped {counted(empty, "row")} without a {kind} in "{field}".')
    if unreadable:
        progress.warn(
            f'Skipped {counted(unreadable, "row")} where "{field}" cannot be read as a {kind} '
            f"(for example {column.examples})."
        )
    return filled


def _check_magnitudes(values: Array, field: str, progress: Progress) -> None:
    """Look for codes that stand for "no value" and were not declared."""
    sizes = np.abs(values)
    if sizes.max() > LARGEST_NUMBER:
        raise DataError(
            f'Field "{field}" holds {float(values[sizes.argmax()])}, too large to compute with. '
            'If it means "no value", list it in "Missing values"; otherwise rescale the field.'
        )
    suspect = np.isin(np.round(values, 2), [*_USUAL_CODES, 99999, 999999]) | (sizes >= 1e20)
    if not suspect.any() or suspect.all():
        return
    low, high = values[~suspect].min(), values[~suspect].max()
    far = suspect & (np.abs(values - np.clip(values, low, high)) > 0.25 * (high - low))
    codes, counts = np.unique(values[far], return_counts=True)
    for code, count in list(zip(codes, counts))[:3]:
        progress.warn(
            f'"{field}" is {code:.8g} in {counted(count, "row")}, far from its other values '
            f'({low:.6g} to {high:.6g}). It counts as a value. If it means "no value", list it '
            'in "Missing values" (MISSING_VALUES).'
        )


def _place(x: Array, y: Array, crs: Any, progress: Progress) -> tuple[Space, Array, Array]:
    """The space, and the coordinates in its CRS."""
    space = space_for(crs, x, y)
    if space.globe is None:
        _log_plane(space, x, y, progress)
        return space, x, y
    progress.info(f"Distances are chords on the ellipsoid, in metres ({describe(crs).name}).")
    x, y = transform(x, y, crs, space.crs)
    if x.max() > 360:
        progress.info(f"Longitudes run up to {x.max():g}, and are wrapped round the globe.")
    # A pole is one place, whatever longitude it was given.
    at_pole = np.abs(y) == 90
    return space, unwrapped(np.where(at_pole, space.globe.longitude, x)), y


def _log_plane(space: Space, x: Array, y: Array, progress: Progress) -> None:
    """Say what a unit is, and point out a CRS that is probably wrong for these points."""
    like_degrees = np.abs(x).max() <= 360 and np.abs(y).max() <= 90
    advice = "If they are longitude and latitude, assign EPSG:4326."
    if space.crs is None:
        progress.warn(
            "The observations have no CRS, so distances are in plane units, taken as metres."
            + (f" {advice}" if like_degrees else "")
        )
        return
    reference = describe(space.crs)
    if space.metres_per_unit != 1:
        progress.info(f"The CRS's unit is the {reference.unit}. Distances are in metres.")
    if like_degrees:
        progress.warn(f"The coordinates are very small for {reference.name}. {advice}")
    elif abs((scale := worst_scale(space.crs, x, y)) - 1) > _MOST_DISTORTION:
        progress.warn(
            f"{reference.name} makes some distances here {scale:.2f} times their true length. "
            "Reproject the layer to EPSG:4326 or to a local projection."
        )


def _log_times(instants: Array, axis: TimeAxis, rows: int, field: str, progress: Progress) -> None:
    if np.abs(instants).max() > LARGEST_NUMBER:
        raise DataError(f'Field "{field}" holds numbers too large to be times.')
    first, last = axis.labels(np.array([instants.min(), instants.max()]))
    used = counted(rows, "row") if len(instants) == rows else f"{len(instants):,} of {rows:,} rows"
    progress.info(f"Read {used}, from {first} to {last}. Time is counted in {axis.unit}.")


def _log_plain_axis(times: Array, field: str, is_meant: bool, progress: Progress) -> None:
    form = likely_format(times, field)
    if form in (None, "excel"):  # most numbers of five digits are no dates
        epochs = (
            name for name, (low, high) in _EPOCH_LIKE.items() if low < times[0] <= times[-1] < high
        )
        form = next(epochs, None) or short_date_format(times, field)
    if form and not is_meant:
        progress.warn(
            f'"{field}" is taken as a plain numeric axis, but numbers such as {times[0]:.15g} look '
            f'like dates. If they are, set "Time format" (TIME_FORMAT) to "{form}"; if not, to '
            '"number".'
        )
    else:
        progress.info(
            f'"{field}" is a plain numeric axis. Set "Time unit" to name what it counts, or '
            '"Time format" to "unix", "unix ms" or "excel" if it stands for dates.'
        )

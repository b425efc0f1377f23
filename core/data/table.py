"""From raw columns to observations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import DataError, SettingsError
from ..progress import LOGGED, Progress
from .columns import Column, as_array, counted, distinct_texts, is_blank
from .crs import describe, space_for, transform, unwrapped, worst_scale
from .nondetects import BELOW_SUFFIX
from .numbers import read_numbers
from .observations import NOT_FITTED, Observations
from .space import Space
from .timeaxis import TimeAxis
from .timenumbers import likely_format, short_date_format
from .times import PLAIN_NUMBERS, axis_for, read_times
from .usable import (
    LARGEST_NUMBER,
    check_magnitudes,
    keep_filled,
    located,
    require_equal_lengths,
    without_codes,
)
from .variables import Measured, require_distinct

_MOST_DISTORTION = 0.1
_EPOCH_LIKE = {"excel": (29_000, 55_000), "unix": (3e8, 2.6e9), "unix ms": (3e11, 2.6e12)}
"""About 1980 to 2050 as Excel days, Unix seconds and Unix milliseconds."""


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

    Rows that cannot be used are skipped, and counted in the log.

    Args:
        x: The easting or longitude.
        y: The northing or latitude.
        times: Dates, date-times, text or numbers.
        values: What was measured. Text such as "<0.5" is a non-detect.
        crs: An EPSG number, WKT or a pyproj CRS. Without one, x and y count as metres.
        errors: The standard deviation of each measurement.
        covariates: Further columns by name, for a trend.
        time_format: A pattern such as "%d/%m/%Y", or an epoch such as "unix" or "excel".
        time_unit: What numeric times count, such as "days". For dates, the unit of lags.
        missing_values: Codes for "no value", such as -9999.
        decimal: "." or ",", for numbers held as text. By default it is worked out.
        name: Of the values, in messages and in the maps. `time_name`, `error_name` and
            `below_limit_name` do the same for their columns.
        progress: Where messages go.
        stations: Each row's station by name.
        below_limit: True where a value is a detection limit.
        outliers: Gross ones are "not_fitted" but kriged, "used" everywhere, or "left_out".
        keep_incomplete: Skip a row that lacks a covariate only once that one is used.
        vertical: The name of the covariate that is a depth or a height.
        secondary: Other variables by name, to cokrige with. A row may hold any of the variables.
        secondary_below: As `below_limit`, for some of those.

    Returns:
        The observations, for `fit`, `krige` and the other functions.

    Example:
        >>> data = read_observations(
        ...     x=[8.1, 8.4, 8.1],
        ...     y=[50.0, 50.2, 50.0],
        ...     times=["2021-03-01", "2021-03-01", "2021-03-02"],
        ...     values=["12.5", "<2", "9.0"],
        ...     crs=4326,
        ... )
        >>> len(data)
        3
    """
    secondary, secondary_below = secondary or {}, secondary_below or {}
    require_distinct(name, secondary, covariates or {}, vertical)
    if strange := [field for field in secondary_below if field not in secondary]:
        raise SettingsError(f'`secondary_below` has "{strange[0]}", which is not in `secondary`.')

    def numbers(cells: Any, field: str) -> Column:
        column = read_numbers(cells, field, decimal, progress)
        return without_codes(column, missing_values, field, progress)

    def measured(field: str, cells: Any, flags: tuple[str, Any]) -> Measured:
        return Measured.read(field, cells, flags, missing_values, decimal, progress)

    east, north = (np.array(read_numbers(*each, decimal).values) for each in ((x, "x"), (y, "y")))
    instants, calendar = read_times(times, time_name, time_format, time_unit, decimal, progress)
    value = measured(name, values, (below_limit_name, below_limit))
    others = [
        measured(field, cells, (field + BELOW_SUFFIX, secondary_below.get(field)))
        for field, cells in secondary.items()
    ]
    deviations = None if errors is None else numbers(errors, error_name)
    extra = {field: numbers(cells, field) for field, cells in (covariates or {}).items()}
    names = None if stations is None else _names(stations, progress)
    needed = [(name, value.column), *extra.items()]
    if deviations is not None:
        needed.append((error_name, deviations))
    columns = [east, north, instants.values, *(column.values for _, column in needed)]
    require_equal_lengths(
        [*columns, *(each.below for each in others), *([] if names is None else [names])]
    )

    placed = keep_filled(located(east, north, progress), instants, time_name, "time", progress)
    if vertical is not None:
        if (valued := placed & ~value.is_blank).any():  # or the value would take the blame
            keep_filled(valued, extra[vertical], vertical, "number", progress.hushed())
        placed = keep_filled(placed, extra[vertical], vertical, "number", progress)
    of_others = placed & np.any([np.isfinite(each.column.values) for each in others], axis=0)
    keep = placed & ~(of_others & value.is_blank)
    for field, column in needed:
        may_lack = keep_incomplete and column is extra.get(field)
        filled = keep_filled(
            keep, column, field, "number", progress.quiet() if may_lack else progress
        )
        check_magnitudes(column.values[filled], field, progress)
        keep = keep if may_lack else filled
    if deviations is not None and np.any(deviations.values[keep] < 0):
        raise DataError(
            f'Field "{error_name}" has negative values, so it is no standard deviation. '
            'Choose another field, or list the code in "Missing values".'
        )

    used = keep | of_others
    space, east[used], north[used] = _place(east[used], north[used], crs, progress)
    table = Observations(
        x=east,
        y=north,
        instants=instants.values,
        values=value.column.values,
        space=replace(space, vertical=vertical),
        axis=axis_for(instants.values[keep], calendar, time_unit),
        errors=None if deviations is None else deviations.values,
        covariates={field: column.values for field, column in extra.items()},
        crs=describe(crs).wkt if crs else None,
        rows=np.arange(len(keep)),
        stations=names,
        unit_is_given=time_unit is not None,
        outliers=outliers,
    )
    observations = replace(
        value.observed(table, keep, progress),
        secondary=tuple(each.as_secondary(table, placed, progress) for each in others),
    )
    if names is not None and (unnamed := np.sum(names[keep] == "")):
        progress.warn(f"{counted(unnamed, 'row')} without a station name will go by their place.")
    _log_times(observations.instants, observations.axis, len(keep), time_name, progress)
    if observations.axis.unit == "steps":
        is_meant = time_unit == "steps" or (time_format or "").strip().lower() == PLAIN_NUMBERS
        _log_plain_axis(np.unique(observations.instants), time_name, is_meant, progress)
    return observations


def _names(cells: Any, progress: Progress) -> Array:
    texts, index = distinct_texts(as_array(cells, "stations"), progress)
    return np.array(["" if is_blank(text) else text for text in texts], dtype=object)[index]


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

"""Which times each band of a covariate raster serves."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..data.durations import parse_instant
from ..data.observations import Observations
from ..data.steps import Step
from ..data.timeaxis import Duration, TimeAxis, as_datetimes
from ..errors import DataError, SettingsError
from .backend import RasterInfo, backend
from .cftime import CubeTimes
from .grid import Tile

_MONTHS_NAMED = ((r"\d{4}", 12), (r"(?i).*q[1-4].*", 3), (r"\d{6}|\d+\W\d+|\D+\d+|\d+\D+", 1))
"""Labels that name a period by leaving its day out, with its length."""


def band_spans(
    name: str, info: RasterInfo, observations: Observations, steps: Sequence[Step]
) -> tuple[Array, Array]:
    """Times come from the bands' descriptions, a NetCDF's axis, the steps or the observed times."""
    count, observed = len(info.descriptions), np.unique(observations.instants)
    labels, axis = list(info.descriptions), observations.axis
    instants = _described_times(labels, axis)
    if instants is None and info.times and axis.calendar:
        instants = _cube_instants(name, info.times)
        if periods := _cube_periods(info.times, info.files):
            return periods
        if not np.ptp(instants % 86400):  # a day's mean is often stamped at its noon
            instants = instants - instants % 86400
        labels = axis.labels(instants)
    stepped, are_described = np.array([step.instant for step in steps]), instants is not None
    if instants is None and count in (len(steps), len(observed)):
        instants = stepped if count == len(steps) else observed
    if instants is None or not count:
        raise DataError(
            f'The raster for "{name}" has {count:,} bands, for {len(steps):,} steps and '
            f"{len(observed):,} observed times. Give it one band, or one for each of either, or "
            "describe each band by its ISO time."
        )
    if np.array_equal(instants, stepped) and steps[0].end is not None:
        return instants, np.array([step.end for step in steps])
    half = np.diff(np.sort(instants)).min() / 2
    if axis.calendar and half >= 14 * 86400:
        months = (
            as_datetimes(instants).astype("datetime64[M]").astype("datetime64[s]").astype(float)
        )
        if half < 16 * 86400 and np.all(np.abs((instants - months) / 86400 - 14.5) <= 1.5):
            return months, axis.shifted(months, Duration(1, "months"), 1)  # dated in their middles
    period, is_exact = _period(labels if are_described else (), instants, axis)
    ends = axis.shifted(instants, period, 1)
    if is_exact:
        return instants, ends
    # Any other band also serves the nearest times that are in no other's period.
    # It reaches a little over half way, so that slightly uneven gaps leave no time out.
    taken = np.append(-np.inf, np.sort(ends))[np.argsort(np.argsort(instants))]
    return np.clip(taken, instants - half, instants), np.maximum(instants + 1.25 * half, ends)


def _period(labels: Sequence[str], instants: Array, axis: TimeAxis) -> tuple[Duration, bool]:
    """The day, month, quarter or year that each band stands for, and whether it serves no other.

    An instant stands for no length of time.
    """
    if not axis.calendar or np.any(instants % 86400) or any(":" in label for label in labels):
        return Duration(0, axis.unit), False
    months = as_datetimes(instants).astype("datetime64[M]")
    if np.any(as_datetimes(instants) != months):
        return Duration(1, "days"), False
    numbers = np.sort(months.astype(np.int64))
    gap = int(np.diff(numbers).min())
    for pattern, length in _MONTHS_NAMED if labels else ():
        if re.fullmatch(pattern, labels[0].strip()):
            # Bands that never follow on, as one in five years, stand for the times between too.
            is_sparse = gap > length and (length > 1 or len(numbers) > 2)
            return Duration(length, "months"), not is_sparse
    if gap in (1, 3, 12) and not np.any(numbers % gap):  # the first days of calendar periods
        return Duration(gap, "months"), bool(labels) and gap != 3
    return Duration(1, "days"), False


def _described_times(descriptions: Sequence[str], axis: TimeAxis) -> Array | None:
    try:
        instants = np.array([parse_instant(text, axis) for text in descriptions])
    except SettingsError:
        return None
    return instants if len(np.unique(instants)) == len(instants) else None


def _cube_instants(name: str, times: CubeTimes) -> Array:
    instants = times.instants(np.array(times.counts))
    if instants is None:
        raise DataError(
            f'The raster for "{name}" counts time in "{times.units}" on the {times.calendar} '
            "calendar, which cannot be matched with dates. Convert it to the standard calendar, "
            "or describe each band by its ISO time."
        )
    if len(np.unique(instants)) < len(instants):
        raise DataError(
            f'The raster for "{name}" has several bands for one time, as for depths or levels. '
            'Keep those of one level, with "Rearrange bands".'
        )
    return instants


def _cube_periods(times: CubeTimes, files: Sequence[str]) -> tuple[Array, Array] | None:
    """None unless the file bounds each band's period. A copy as a GeoTIFF only names the bounds."""
    if not (times.bounds and files):
        return None
    whole = Tile(0, 0, len(times.counts), 2)
    try:
        ends = times.instants(backend().read(f'NETCDF:"{files[0]}":{times.bounds}', 1, whole))
    except OSError:
        return None
    if ends is None or np.any(ends[:, 0] == ends[:, 1]):
        return None
    # GDAL may turn the table upside down, as it would a map.
    ends = np.sort(np.sort(ends, axis=1), axis=0)[np.argsort(np.argsort(times.counts))]
    return ends[:, 0], ends[:, 1]

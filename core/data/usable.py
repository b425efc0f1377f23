"""Which rows can be used. Every row that is left out is counted in the log."""

from __future__ import annotations

from collections.abc import Iterable, Sequence, Sized
from dataclasses import replace

import numpy as np

from ..arrays import Array, Mask
from ..errors import DataError
from ..progress import Progress
from .columns import Column, counted
from .numbers import NEGATIVE_CODES, is_code
from .observations import Observations

LARGEST_NUMBER = 1e100
"""Beyond this, squares and their sums overflow."""
_SUSPECT_CODES = (*NEGATIVE_CODES, 999.9, 9999, 99999, 999999)


def complete_in(
    observations: Observations, used: Sequence[str], progress: Progress
) -> Observations:
    """Without the rows that lack a covariate that is used, and without other columns with gaps."""
    keep, columns = np.ones(len(observations), dtype=bool), dict(observations.covariates)
    for name, values in observations.covariates.items():
        if name in used:
            keep = keep_filled(keep, Column.of(values), name, "number", progress)
        elif not np.isfinite(values).all():
            del columns[name]
    if len(columns) < len(observations.covariates):
        observations = replace(observations, covariates=columns)
    return observations if keep.all() else observations.subset(keep)


def without_codes(column: Column, codes: Sequence[float], field: str, progress: Progress) -> Column:
    """The column with NaN in place of the codes for "no value"."""
    coded = is_code(column.values, codes)
    if coded.any():
        found = " or ".join(f"{code:.8g}" for code in np.unique(column.values[coded]))
        progress.info(f'"{field}" is {found}, meaning no value, in {counted(coded.sum(), "row")}.')
    return Column(np.where(coded, np.nan, column.values), column.unreadable, column.examples)


def require_equal_lengths(columns: Iterable[Sized]) -> None:
    """Raise `DataError` unless the columns can be of one table."""
    if len(lengths := {len(column) for column in columns}) > 1:
        raise DataError(f"The columns differ in length ({', '.join(map(str, sorted(lengths)))}).")


def located(x: Array, y: Array, progress: Progress) -> Mask:
    """The rows that have a position."""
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


def keep_filled(keep: Mask, column: Column, field: str, kind: str, progress: Progress) -> Mask:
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


def check_magnitudes(values: Array, field: str, progress: Progress) -> None:
    """Look for codes that stand for "no value" and were not declared."""
    sizes = np.abs(values)
    if sizes.max() > LARGEST_NUMBER:
        raise DataError(
            f'Field "{field}" holds {float(values[sizes.argmax()])}, too large to compute with. '
            'If it means "no value", list it in "Missing values"; otherwise rescale the field.'
        )
    suspect = np.isin(np.round(values, 2), _SUSPECT_CODES) | (sizes >= 1e20)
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

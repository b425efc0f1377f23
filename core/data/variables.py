"""The measured columns of a table, with their non-detects: the value, and any secondary ones."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Mask
from ..errors import DataError, SettingsError
from ..progress import Progress
from .columns import Column, counted
from .nondetects import describe_limits, read_flags, read_measurements, with_limits
from .observations import MAX_SECONDARY, Observations
from .usable import check_magnitudes, keep_filled, require_equal_lengths, without_codes


@dataclass(frozen=True, eq=False)
class Measured:
    """One variable in all the rows of a table. A non-detect has its limit."""

    name: str
    column: Column
    below: Mask

    @classmethod
    def read(
        cls,
        name: str,
        cells: Any,
        flags: tuple[str, Any],
        codes: Sequence[float],
        decimal: str | None,
        progress: Progress,
    ) -> Measured:
        """`flags` are the name and the cells, or None, of a column that marks limits."""
        column, below = read_measurements(cells, name, decimal, progress)
        if flags[1] is not None:
            flagged = read_flags(flags[1], flags[0], progress)
            require_equal_lengths([below, flagged])
            below = below | flagged
        coded = without_codes(column, codes, name, progress)
        below = below & (np.isnan(coded.values) == np.isnan(column.values))
        return cls(name, with_limits(coded, below, name, progress), below)

    @property
    def is_blank(self) -> Mask:
        """The rows that hold nothing, not even unreadable text."""
        return np.isnan(self.column.values) & ~self.column.unreadable

    def observed(self, table: Observations, rows: Mask, progress: Progress) -> Observations:
        """Its observations in some `rows` of a `table` that has all the other columns."""
        below = self.below if self.below[rows].any() else None
        found = replace(table, name=self.name, values=self.column.values, below=below).subset(rows)
        _log_non_detects(found, progress)
        return found

    def as_secondary(self, table: Observations, placed: Mask, progress: Progress) -> Observations:
        """From those of the rows with a place and a time that hold it."""
        rows = keep_filled(placed & ~self.is_blank, self.column, self.name, "number", progress)
        if self.below[rows].all():
            raise DataError(
                f'Every value of the secondary variable "{self.name}" is a non-detect, so it tells '
                'nothing. Remove it from "Secondary fields" (SECONDARY_FIELDS).'
            )
        check_magnitudes(self.column.values[rows], self.name, progress)
        progress.info(f'Read {counted(rows.sum(), "row")} of the secondary variable "{self.name}".')
        return self.observed(replace(table, errors=None), rows, progress)


def require_distinct(
    name: str, secondary: Collection[str], covariates: Collection[str], vertical: str | None
) -> None:
    """Raise `SettingsError` if a field has two roles, or the secondary ones are too many."""
    if vertical == name:
        raise SettingsError(
            f'"{name}" is the value. Choose the depth or height as "Vertical field", or clear it.'
        )
    if vertical is not None and vertical not in covariates:
        raise SettingsError(f'`vertical` is "{vertical}", so give that column in `covariates`.')
    if len(secondary) > MAX_SECONDARY:
        raise SettingsError(
            f'"Secondary fields" lists {len(secondary)}, and the limit is {MAX_SECONDARY}. Keep '
            "those that go most closely with the value."
        )
    for field in secondary:
        if field == name or field in covariates:
            role = "the value" if field == name else "a covariate or the vertical coordinate"
            raise SettingsError(f'"{field}" is {role}, so remove it from "Secondary fields".')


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

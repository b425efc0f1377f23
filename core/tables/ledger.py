"""The account of a table's rows: each is used, or rejected for a reason."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from ..arrays import Indices, Mask
from ..data.columns import counted, quoted
from ..errors import DataError
from ..progress import Progress
from . import vocabulary as terms
from .sheet import COMMENT, NO_MEASUREMENT, TOTALS, Rejection, Sheet

MOST_CELLS = 250
"""Of a rejected row. A Shapefile or a GeoPackage could not hold all those of a wide table."""
IN_PART = "Used in part. "
_MOST_REASONS = 6


class Ledger:
    """Follows the cells that hold a result. The first reason to reject one is the one it keeps."""

    def __init__(self, sheet: Sheet, rows: Indices, columns: Indices, names: Sequence[str]) -> None:
        self._sheet, self._rows, self._columns, self._names = sheet, rows, columns, names
        self._reasons = [""]
        self._reason_of = np.zeros(len(rows), np.int32)
        """Each cell's position in `_reasons`; 0 while it is kept."""

    @property
    def kept(self) -> Mask:
        """The cells against which nothing has been found."""
        return self._reason_of == 0

    def reject(self, cells: Mask | Indices, reason: str) -> None:
        """Reject cells for one reason."""
        before = self._reason_of[cells]
        self._reason_of[cells] = np.where(before, before, len(self._reasons))
        self._reasons.append(reason)

    def reject_each(self, labels: Indices, reasons: Sequence[str]) -> None:
        """Reject each cell whose label has a reason."""
        cells = np.array(list(map(bool, reasons)), dtype=bool)[labels] & self.kept
        self._reason_of[cells] = len(self._reasons) + labels[cells]
        self._reasons += reasons

    def close(self, progress: Progress) -> list[Rejection]:
        """The rejected rows, in order. Raises `DataError` if no other is left."""
        sheet = self._sheet
        is_used = np.bincount(self._rows[self.kept], minlength=len(sheet)) > 0
        reasons = dict.fromkeys(np.flatnonzero(~is_used).tolist(), "It has no value")
        failed = np.flatnonzero(~self.kept)
        failed = failed[np.argsort(self._rows[failed], kind="stable")]
        entries = zip(*(a[failed].tolist() for a in (self._rows, self._reason_of, self._columns)))
        for row, group in groupby(entries, key=lambda entry: entry[0]):
            reasons[row] = self._explain([entry[1:] for entry in group], is_used[row])
        rejected = list(sheet.aside)
        for done, (row, reason) in enumerate(reasons.items()):
            if not done % 10_000:
                progress.check()
            cells = sheet.cells_of(row, MOST_CELLS)
            reason = reason if is_used[row] else _kind_of_row(cells) or reason
            rejected.append(Rejection(int(sheet.lines[row]), reason, cells))
        rejected.sort(key=lambda rejection: rejection.row)
        _report(rejected, int(is_used.sum()), sheet.name, progress)
        return rejected

    def _explain(self, failures: list[tuple[int, int]], is_used: bool) -> str:
        by_reason: dict[str, list[str]] = {}
        for reason, column in failures:
            by_reason.setdefault(self._reasons[reason], []).append(self._names[column])
        if len(by_reason) == 1 and not is_used:
            return next(iter(by_reason))
        said = ". ".join(
            reason if quoted(names) in reason else f"{reason}, under {_some(names)}"
            for reason, names in by_reason.items()
        )
        return IN_PART + said if is_used else said


def _some(names: list[str]) -> str:
    return quoted(names[:5]) + (f" and {len(names) - 5:,} more" if len(names) > 5 else "")


def _kind_of_row(cells: list[str]) -> str | None:
    """A truer reason for a row that was never meant as a measurement."""
    filled = [cell for cell in cells if cell]
    if not filled:
        return None
    if filled[0].startswith("#"):
        return COMMENT
    if len(filled) == 1 and re.match(r"\D+: |\D+ \D+ ", filled[0]):
        return COMMENT
    is_label = terms.TOTAL.is_all_of(filled[0]) or terms.STATISTIC.is_all_of(filled[0])
    return TOTALS if is_label else None


def _report(rejected: list[Rejection], used: int, table: str, progress: Progress) -> None:
    kinds: dict[str, Rejection] = {}
    counts: Counter[str] = Counter()
    for rejection in rejected:
        kind = re.sub(r", under .*", "", rejection.reason)
        kinds.setdefault(kind, rejection)
        counts[kind] += 1

    def describe(kind: str) -> str:
        first = f"row {kinds[kind].row:,}"
        rows = first if counts[kind] == 1 else f"{counts[kind]:,} rows, the first being {first}"
        return f"{rows}. {kind.removeprefix(IN_PART)}."

    serious = [kind for kind, _ in counts.most_common() if kind not in NO_MEASUREMENT]
    if not used:
        found = "".join(f" {reason}." for reason in serious[:3])
        found += f" Such a row holds {quoted(kinds[serious[0]].cells[:8])}." if serious else ""
        raise DataError(
            f'No row of "{table}" can be used.{found} Check the fields that were chosen, and '
            '"Time format".'
        )
    in_part = sum(rejection.reason.startswith(IN_PART) for rejection in rejected)
    progress.info(
        f"Used {used:,} of {counted(used + len(rejected) - in_part, 'row')}"
        + (f", {in_part:,} of them in part." if in_part else ".")
    )
    for kind in filter(counts.__contains__, NO_MEASUREMENT):
        progress.info(f"Set aside: {describe(kind)}")
    for kind in serious[:_MOST_REASONS]:
        progress.warn(
            ("Used in part: " if kind.startswith(IN_PART) else "Not used: ") + describe(kind)
        )
    if rest := sum(counts[kind] for kind in serious[_MOST_REASONS:]):
        progress.warn(
            f'Other reasons: {counted(rest, "row")}. See "Rejected rows" (OUTPUT_REJECTED).'
        )

"""The first rows of the result, of the rejected rows and of the table as it was read."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from itertools import islice

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QHeaderView, QTableWidgetItem, QTabWidget

from ...algorithms.translation import tr
from ...core.arrays import Array
from ...core.data.timeaxis import TimeAxis
from ...core.tables.assembly import PreparedTable
from ...core.tables.sheet import Sheet
from ..widgets.activity import Log
from ..widgets.table import Table

ROWS_SHOWN, _COLUMNS_SHOWN = 200, 60
_WIDEST_LETTERS = 70


class Excerpt(Table):
    """The top left corner of a table."""

    def __init__(self) -> None:
        super().__init__([""])
        self.setAlternatingRowColors(True)
        self.setHorizontalScrollMode(self.ScrollMode.ScrollPerPixel)
        self.show_rows([], [])

    def show_rows(
        self, header: Sequence[str], rows: Iterable[Sequence[str]], numeric: Collection[int] = ()
    ) -> None:
        """Replace the contents. The `numeric` columns are aligned to the right."""
        shown, header = list(islice(rows, ROWS_SHOWN)), header[:_COLUMNS_SHOWN]
        self.clear()
        self.setColumnCount(len(header))
        self.setRowCount(len(shown))
        self.setHorizontalHeaderLabels(header)
        bar, right = self.horizontalHeader(), Qt.AlignmentFlag.AlignRight
        bar.setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        bar.setMaximumSectionSize(_WIDEST_LETTERS * self.fontMetrics().averageCharWidth())
        for row, cells in enumerate(shown):
            for column, text in enumerate(cells[: len(header)]):
                item = QTableWidgetItem(text)
                if column in numeric:
                    alignment = int(right | Qt.AlignmentFlag.AlignVCenter)
                    item.setData(Qt.ItemDataRole.TextAlignmentRole, alignment)
                self.setItem(row, column, item)
        self.resizeColumnsToContents()


class PrepareTabs(QTabWidget):
    """A tab for each."""

    def __init__(self) -> None:
        super().__init__()
        self.points, self.rejected, self.table, self.log = Excerpt(), Excerpt(), Excerpt(), Log()
        self.setUsesScrollButtons(False)  # which would hide tabs on a small screen
        self.setElideMode(Qt.TextElideMode.ElideRight)
        self.addTab(self.points, tr("Result"))
        self.addTab(self.rejected, tr("Rejected"))
        self.addTab(self.table, tr("As Read"))
        self.addTab(self.log, tr("Log"))

    def show_sheet(self, sheet: Sheet | None) -> None:
        """Show the input."""
        if sheet is None:
            self.table.show_rows([], [])
            return
        rows = ([str(n), *sheet.cells_of(i, _COLUMNS_SHOWN)] for i, n in enumerate(sheet.lines))
        self.table.show_rows([tr("row"), *sheet.columns], rows, [0])

    def show_result(self, prepared: PreparedTable | None) -> None:
        """Show the outputs."""
        title = tr("Rejected")
        if prepared is None:
            self.points.show_rows([], [])
            self.rejected.show_rows([], [])
        else:
            self._show_points(prepared)
            rows = ([str(row), reason, *cells] for row, reason, cells in prepared.rejected)
            self.rejected.show_rows([tr("row"), tr("reason"), *prepared.header], rows, [0])
            title += f" ({len(prepared.rejected):,})"
        self.setTabText(self.indexOf(self.rejected), title)

    def _show_points(self, prepared: PreparedTable) -> None:
        times = TimeAxis(prepared.calendar, "steps").labels(prepared.instants[:ROWS_SHOWN])
        arrays = {**prepared.fields, "x": prepared.x, "y": prepared.y}
        header = [f"{n} ({prepared.units[n]})" if prepared.units.get(n) else n for n in arrays]
        stations, *others = map(_texts, arrays.values())
        numeric = {i for i, array in enumerate(arrays.values(), 1) if array.dtype != object}
        self.points.show_rows(
            [header[0], "time", *header[1:]], zip(stations, times, *others), numeric
        )


def _texts(column: Array) -> list[str]:
    cells = column[:ROWS_SHOWN].tolist()
    if column.dtype == object:
        return [cell or "" for cell in cells]
    return [f"{cell:.10g}" if math.isfinite(cell) else "" for cell in cells]

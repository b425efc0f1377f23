"""The neighbours of one prediction, as a table."""

from __future__ import annotations

from ...algorithms.translation import tr
from ...core.report.plots.axes import distance_unit
from ...core.report.text import number
from ..widgets.table import Table
from .preview import Preview

_MOST_LISTED = 100


class NeighbourTable(Table):
    """The heaviest come first. `vertical` is the field of the data's depths, if they have any."""

    def __init__(self, vertical: str | None) -> None:
        levels = [vertical] if vertical else []
        super().__init__([tr("Time"), tr("Distance"), *levels, tr("Value"), tr("Weight")])
        self._vertical = vertical
        self.horizontalHeaderItem(1).setToolTip(tr("Across the map, from the red cross"))

    def show_preview(self, preview: Preview) -> None:
        """Replace the rows."""
        found, data = preview.explanation, preview.kriger.observations
        listed, metres = preview.heaviest[:_MOST_LISTED], preview.distances[:_MOST_LISTED]
        size, unit = distance_unit(metres.max(initial=0))
        columns = [
            data.axis.labels(found.instants[listed]),
            [f"{number(each / size)} {unit}" for each in metres],
            ["<" * bool(preview.undetected[k]) + number(found.values[k]) for k in listed],
            [f"{weight:.4f}" for weight in found.weights[listed]],
        ]
        if self._vertical:
            levels = data.covariates[self._vertical][found.source[listed]]
            columns.insert(2, list(map(number, levels)))
        self.fill(zip(*columns))
        self._widen()

    def _widen(self) -> None:
        """Until no cell is cut off, be it a date with a time of day."""
        header, columns = self.horizontalHeader(), range(self.columnCount())
        cells = sum(max(self.sizeHintForColumn(n), header.sectionSizeHint(n)) for n in columns)
        edges = self.verticalScrollBar().sizeHint().width() + 2 * self.frameWidth()
        self.setMinimumWidth(cells + edges)

"""What looks wrong in the data, with the rows to look at."""

from __future__ import annotations

from functools import partial

from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QPushButton, QVBoxLayout, QWidget

from ...algorithms.translation import tr
from ..widgets.buttons import push_button
from ..widgets.notice import Notice, without_ids
from .survey import Survey


class Findings(QWidget):
    """A notice for each warning. Those about some rows have a button that selects them."""

    def __init__(self) -> None:
        super().__init__()
        self.notices: list[Notice] = []
        self.buttons: list[QPushButton] = []
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(2)
        self.hide()

    def show_survey(self, survey: Survey | None, source: str, uses_selection: bool) -> None:
        """Replace the list. `source` is the id of the layer that was read."""
        for widget in (*self.notices, *self.buttons):
            widget.hide()
            widget.deleteLater()
        self.notices, self.buttons = [], []
        for text, features in survey.warnings.items() if survey else ():
            self.notices.append(notice := Notice())
            notice.warn(without_ids(text))
            self._column.addWidget(notice)
            if features and QgsProject.instance().mapLayer(source) is not None:
                self._add_button(source, features, uses_selection)
        self.setVisible(bool(self.notices))

    def _add_button(self, source: str, features: list[int], uses_selection: bool) -> None:
        many = tr("Select the {0:,} Rows").format(len(features))
        tip = tr("In the layer, so that they show on the map and in the attribute table.")
        if uses_selection:
            tip = tr("The selection is what is being kriged, so it is left alone.")
        button = push_button(
            many if len(features) > 1 else tr("Select the Row"),
            partial(_select, source, features),
            tip,
            "/mActionSelectRectangle.svg",
        )
        button.setEnabled(not uses_selection)
        self.buttons.append(button)
        self._column.addWidget(button, 0, Qt.AlignmentFlag.AlignRight)


def _select(source: str, features: list[int]) -> None:
    if (layer := QgsProject.instance().mapLayer(source)) is not None:
        layer.selectByIds(features)
        if (node := QgsProject.instance().layerTreeRoot().findLayer(source)) is not None:
            node.setItemVisibilityCheckedParentRecursive(True)  # a run switches it off

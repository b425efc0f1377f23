"""Asks for the little that a question needs beyond the dock's settings."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QLabel, QLayout, QVBoxLayout, QWidget

from ...algorithms.translation import tr
from ...core.design.request import USUAL_NEW
from ..parameters import Parameters
from ..widgets.form import heading, narrow_form
from ..widgets.notice import Notice
from .catalogue import Question

_WIDTH = 26
"""In heights of a line of text."""


class QuestionDialog(QDialog):
    """`unused` says which of the dock's settings the question leaves aside."""

    def __init__(
        self, question: Question, threshold: float | None, unused: str, parent: QWidget
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Space-Time Kriging"))
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._question = question
        # There both may be left unset. A required number would start at 0, as if it were chosen.
        self.parameters = Parameters("network", question.asks, self)
        self.parameters.set_values({"THRESHOLD": threshold, "ADD": USUAL_NEW})
        form = narrow_form()
        for name, (label, hint) in question.asks.items():
            self.parameters.widget(name).setToolTip(hint)
            form.addRow(label, self.parameters.widget(name))
            form.addRow("", QLabel(hint, wordWrap=True))
        self.unused, kinds = Notice(), QDialogButtonBox.StandardButton
        self.unused.warn(unused)
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        self.run_button, self.cancel_button = buttons.button(kinds.Ok), buttons.button(kinds.Cancel)
        self.run_button.setText(tr("Run"))
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        explanation = QLabel(question.explanation, wordWrap=True)
        explanation.setMinimumWidth(_WIDTH * self.fontMetrics().height())
        column = QVBoxLayout(self)
        column.setSizeConstraint(QLayout.SizeConstraint.SetFixedSize)
        column.addWidget(heading(question.text))
        column.addWidget(explanation)
        column.addLayout(form)
        column.addWidget(self.unused)
        column.addWidget(buttons)
        self.unused.setVisible(bool(unused))
        self.parameters.changed.connect(self._update)
        self._update()

    def values(self) -> dict[str, Any]:
        """As the question's algorithm takes them."""
        values = self.parameters.values()
        return values if self._takes_threshold() else {"ADD": 0}

    def _takes_threshold(self) -> bool:
        """For a network it only guides the new sites."""
        return "ADD" not in self._question.asks or bool(self.parameters.value("ADD"))

    def _update(self) -> None:
        self.parameters.widget("THRESHOLD").setEnabled(self._takes_threshold())
        is_missing = self._question.needs_threshold and "THRESHOLD" not in self.values()
        self.run_button.setEnabled(not is_missing)

"""Keeping temporary maps with one click: from the dock, or when the project is saved."""

from __future__ import annotations

import html
from pathlib import Path

from qgis.core import Qgis, QgsProject
from qgis.gui import QgsMessageBar, QgsMessageBarItem
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QFileDialog, QHBoxLayout, QWidget

from ...algorithms.loading.keep import keep_series, temporary_series
from ...algorithms.translation import tr
from ...core.errors import KrigingError
from ..widgets.buttons import push_button
from ..widgets.notice import Notice

_LEVEL = Qgis.MessageLevel
_LOADING_PAUSE = 200
"""Milliseconds."""


def keep_all(project: QgsProject, parent: QWidget) -> tuple[str, Qgis.MessageLevel]:
    """Beside the project, or if it has no file where the user says. Returns what to tell them."""
    home = project.homePath() or QFileDialog.getExistingDirectory(parent, tr("Keep the Maps In"))
    if not home:
        return "", _LEVEL.Info
    try:
        places = [keep_series(project, each, Path(home)) for each in temporary_series(project)]
    except KrigingError as error:
        return str(error), _LEVEL.Critical
    text = tr("The maps are now in {0}.").format(", ".join(map(str, places)))
    return text if places else "", _LEVEL.Success


class KeepBanner(QWidget):
    """Shows for as long as the project holds temporary maps."""

    said = pyqtSignal(str, object)
    """With a message and its level."""

    def __init__(self, project: QgsProject) -> None:
        super().__init__()
        self._project, notice = project, Notice()
        notice.warn(tr("Temporary maps are deleted when QGIS closes."))
        tip = tr("Move them beside the project, or if it is not saved yet to a folder you choose")
        self.button = push_button(tr("Keep"), self._keep, tip, "/mActionFileSave.svg")
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(notice, 1)
        row.addWidget(self.button)
        self._timer = QTimer(self, singleShot=True, interval=_LOADING_PAUSE)
        self._timer.timeout.connect(self.refresh)
        for signal in (project.layersAdded, project.layersRemoved, project.projectSaved):
            signal.connect(self._timer.start)

    def refresh(self) -> None:
        """Show or hide it now."""
        self.setVisible(bool(temporary_series(self._project)))

    def _keep(self) -> None:
        self.said.emit(*keep_all(self._project, self))
        self.refresh()


class SaveOffer(QObject):
    """In QGIS's message bar: a question would hold up the scripts that save projects."""

    def __init__(self, project: QgsProject, bar: QgsMessageBar) -> None:
        super().__init__(bar)
        self._project, self._bar = project, bar
        self._item: QgsMessageBarItem | None = None
        project.cleared.connect(self.withdraw)

    def offer(self) -> None:
        """Call it once the project is saved."""
        self.withdraw()
        if temporary_series(self._project):
            text = tr("The project's kriged maps are temporary, and will be gone next time.")
            self._item = self._bar.createMessage(text)
            self._item.layout().addWidget(push_button(tr("Keep Them and Save"), self._keep))
            self._bar.pushWidget(self._item, _LEVEL.Warning, 0)

    def withdraw(self) -> None:
        """Take the offer back."""
        item, self._item = self._item, None
        if item is not None and not sip.isdeleted(item):
            self._bar.popWidget(item)

    def _keep(self) -> None:
        text, level = keep_all(self._project, self._bar)
        if level == _LEVEL.Success and not self._project.write():
            text, level = f"{text} {self._project.error()}", _LEVEL.Critical
        if text:
            self._bar.pushMessage(html.escape(text), level)

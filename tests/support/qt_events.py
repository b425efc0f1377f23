"""Works the windows as a user does, through Qt's own mouse and key events."""

import os
import time

from qgis.PyQt.QtCore import QCoreApplication, QEvent, QPoint, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAbstractSpinBox, QApplication, QCheckBox, QComboBox

LEFT, NO_KEY = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
PATIENCE = float(os.environ.get("QT_TEST_PATIENCE", 120))
"""Seconds."""


def wait_until(condition):
    """Run the event loop until `condition()` holds."""
    deadline = time.monotonic() + PATIENCE
    while True:
        QCoreApplication.processEvents()
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        if condition():
            return
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(0.005)


def settle(*parts):
    """Wait until none of the windows, plots or workers is busy."""
    wait_until(lambda: not any(part.busy for part in parts))


def click(widget, position=None):
    assert widget.isVisible() and widget.isEnabled()
    if isinstance(widget, QCheckBox):
        position = QPoint(8, widget.height() // 2)
    QTest.mouseClick(widget, LEFT, NO_KEY, position or widget.rect().center())


def answer_dialog(button, answer):
    """Click a button that opens a modal dialog, and work that with `answer(dialog)`."""

    def work():
        dialog = QApplication.activeModalWidget()
        try:
            answer(dialog)
        except BaseException:
            dialog.reject()  # or the click would never return
            raise

    QTimer.singleShot(0, work)
    click(button)


def click_map(canvas, x, y):
    pixel = canvas.getCoordinateTransform().transform(float(x), float(y))
    click(canvas.viewport(), QPoint(round(pixel.x()), round(pixel.y())))


def click_tab(tabs, title):
    bar = tabs.tabBar()
    index = [bar.tabText(n) for n in range(bar.count())].index(title)
    click(bar, bar.tabRect(index).center())


def type_in(widget, text):
    """Replace the contents of a line, a spin box or a text area."""
    assert widget.isVisible() and widget.isEnabled()
    widget.setFocus()
    QTest.keyClick(widget, Qt.Key.Key_A, Qt.KeyboardModifier.ControlModifier)
    if not (text and isinstance(widget, QAbstractSpinBox)):
        QTest.keyClick(widget, Qt.Key.Key_Delete)
    QTest.keyClicks(widget, text)
    QTest.keyClick(widget, Qt.Key.Key_Tab)


def choose(widget, text):
    """Open a list, and take the entry `text`, or else the first that starts so."""
    box = widget if isinstance(widget, QComboBox) else widget.findChild(QComboBox)
    assert box.isVisible() and box.isEnabled()
    index = box.findText(text)
    if index < 0:
        index = box.findText(text, Qt.MatchFlag.MatchStartsWith)
    assert index >= 0, f"{text} is not offered."
    box.showPopup()
    box.view().setCurrentIndex(box.model().index(index, 0))
    QTest.keyClick(box.view(), Qt.Key.Key_Return)


def trigger(menu, text):
    """Choose a menu's entry."""
    [action] = [action for action in menu.actions() if action.text().startswith(text)]
    menu.popup(QPoint(0, 0))
    click(menu, menu.actionGeometry(action).center())

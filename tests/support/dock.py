"""Works the main window as a user does, and gives it small data."""

import datetime
import itertools

import numpy as np
from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QDialogButtonBox,
    QLineEdit,
    QListView,
    QToolButton,
)
from support.qgis_runs import REFERENCE, csv_layer
from support.qt_events import answer_dialog, choose, click, settle, type_in

MODEL = REFERENCE / "models" / "separable.json"


def shown(window, widget):
    """The widget, once its tab is at the front."""
    tabs = window.panel.tabs
    [index] = [n for n in range(tabs.count()) if tabs.widget(n).isAncestorOf(widget)]
    click(tabs.tabBar(), tabs.tabBar().tabRect(index).center())
    return widget


def control(window, name):
    return shown(window, window.panel.parameters.widget(name))


def enter(window, name, text):
    widget = control(window, name)
    type_in(widget.findChild(QLineEdit) if name.startswith("OUTPUT") else widget, str(text))
    settle(window)


def pick(window, name, text):
    """Empty text is the blank at the top of a list."""
    widget = control(window, name)
    if text:
        choose(widget, text)
    else:
        QTest.keyClick(widget.findChild(QComboBox) or widget, Qt.Key.Key_Home)
    settle(window)


def give_model(window, path=MODEL):
    window.choices.restore({"model": path.read_text()})
    settle(window)


def open_dialog(window, choice):
    click(shown(window, choice.edit_button))
    settle(window.choices.dialog)
    return window.choices.dialog


def accept_model(window):
    """Model, Edit, OK."""
    dialog = open_dialog(window, window.panel.model)
    model = dialog.model
    click(dialog.ok_button)
    settle(window)
    return model


def run_to_the_end(window, answer=None):
    """Returns the folder of the maps; None if there are none."""
    window.panel.log.clear()
    click(window.run_button)
    settle(window)
    assert (window.runner.question is None) == (answer is None)
    if answer:
        click(getattr(window.runner.question, f"{answer}_button"))
        settle(window)
    return window.panel.log.toPlainText().partition("The maps are in ")[2].split("\n")[0] or None


def add_stations(folder, name, seed, origin=(5e5, 56e5), span=1e5, crs="EPSG:32632", level=20.0):
    """A file of 10 stations on 4 days, with positive `value`, `other`, `height`, `twin`."""
    random = np.random.default_rng(seed)
    places, lines = random.uniform(0, 1, (10, 2)), ["x,y,date,value,other,height,twin"]
    for day in range(4):
        date = datetime.date(2005, 1, 1 + day)
        for u, v in places:
            smooth = np.array([np.sin(3 * u + day / 3) + v, np.cos(4 * v - day / 2) - u])
            value, other = level * np.exp(0.4 * smooth + random.normal(0, 0.04, 2)) * (1, 7)
            x, y = origin[0] + span * u, origin[1] + span * v
            extra = f"{50 + 40 * np.sin(9 * u + 5 * v):.0f},{value + np.sin(40 * u + day):.3f}"
            lines.append(f"{x:.4f},{y:.4f},{date},{value:.3f},{other:.3f},{extra}")
    (folder / f"{name}.csv").write_text("\n".join(lines))
    return QgsProject.instance().addMapLayer(csv_layer(folder / f"{name}.csv", crs=crs))


def add_profiles(folder, name="lake"):
    """8 stations at depths 0, 5 and 10 on 3 days. `sensor` follows `value` at 12 more places."""
    random = np.random.default_rng(5)
    lines = ["x,y,date,value,other,depth,sensor"]
    places = random.uniform(0, 1, (20, 2))
    for day, depth in itertools.product(range(3), (0, 5, 10)):
        for number, (u, v) in enumerate(places):
            truth = 20 - depth + 3 * np.sin(7 * u + day + depth / 9) + 3 * np.cos(6 * v - day)
            value, sensor = truth + random.normal(0, 0.1), 5 + 2 * truth + random.normal(0, 0.3)
            own = (
                f"{value:.2f},{value**2:.2f},{depth}," if number < 8 else f",,{depth},{sensor:.2f}"
            )
            lines.append(f"{5e5 + 1e5 * u:.0f},{56e5 + 1e5 * v:.0f},2005-01-0{day + 1},{own}")
    (folder / f"{name}.csv").write_text("\n".join(lines))
    return QgsProject.instance().addMapLayer(csv_layer(folder / f"{name}.csv"))


def tick(window, name, fields):
    """Choose several fields, in the list that the control's button opens."""

    def answer(dialog):
        items = dialog.findChild(QListView).model()
        for item in map(items.item, range(items.rowCount())):
            states = Qt.CheckState
            item.setCheckState(states.Checked if item.text() in fields else states.Unchecked)
        click(dialog.findChild(QDialogButtonBox).button(QDialogButtonBox.StandardButton.Ok))

    answer_dialog(control(window, name).findChild(QToolButton), answer)
    settle(window)


def add_triangle(folder):
    """A mask over half of the stations' usual square."""
    (folder / "triangle.csv").write_text(
        'id;wkt\n1;"POLYGON((5e5 56e5, 6e5 56e5, 5e5 57e5, 5e5 56e5))"'
    )
    uri = f"{(folder / 'triangle.csv').as_uri()}?delimiter=;&wktField=wkt&crs=EPSG:32632"
    return QgsProject.instance().addMapLayer(QgsVectorLayer(uri, "triangle", "delimitedtext"))

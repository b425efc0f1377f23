"""Whatever a user does, in whatever order, the maps are those of the settings that are shown.

Settings are read from the controls and the dialogs. What each layer should show, and what its
model was made for, are noted here and never asked of the window.
"""

import os
import random

import numpy as np
import pytest
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QDate
from qgis.PyQt.QtWidgets import QComboBox, QLineEdit
from spacetime_kriging.algorithms.loading.layers import inputs_of
from spacetime_kriging.core.model.file import write_model
from support.dock import (
    accept_model,
    add_stations,
    add_triangle,
    enter,
    open_dialog,
    pick,
    run_to_the_end,
    shown,
    tick,
)
from support.qgis_runs import raster, run
from support.qt_events import choose, click, settle, type_in

SEEDS = range(int(os.environ.get("SEQUENCES", 2)))
NEIGHBOURHOODS = {
    "Automatic": {},
    "Nearest, up to 6 points": {"NEIGHBOURHOOD": 3, "MAX_POINTS": 6},
    "Nearest, up to 9 points": {"NEIGHBOURHOOD": 3, "MAX_POINTS": 9},
}
CLEAN = {
    **{"field": "value", "transform": "Automatic", "start": 1, "end": 4, "mask": None},
    **{"pixel": None, "neighbourhood": "Automatic"},
    **{"secondary": "", "vertical": "", "level": None},
}


class User:
    def __init__(self, dock, folder, seed):
        self.dock, self.folder, self.random = dock, folder, random.Random(seed)
        self.name, self.fresh = "first", {}
        self.wanted = {"first": dict(CLEAN), "second": dict(CLEAN)}
        self.made_for = {}

    @property
    def own(self):
        return self.wanted[self.name]

    def widget(self, name):
        return self.dock.panel.parameters.widget(name)

    def layer_in(self, name):
        title = self.widget(name).findChild(QComboBox).currentText().partition(" [")[0]
        return next(iter(QgsProject.instance().mapLayersByName(title)), None)

    def basis(self):
        own = map(self.own.get, ("field", "secondary", "vertical", "transform"))
        return *own, self.layer_in("INPUT").subsetString()

    def another(self, key, options):
        self.own[key] = self.random.choice([each for each in options if each != self.own[key]])
        return self.own[key]

    def change_layer(self):
        self.name = "first" if self.name == "second" else "second"
        pick(self.dock, "INPUT", self.name)

    def change_field(self):
        pick(self.dock, "VALUE_FIELD", self.another("field", ["value", "other"]))

    def change_transform(self):
        options = ["Automatic", "None", "Log", "Square root"]
        pick(self.dock, "TRANSFORM", self.another("transform", options))

    def change_secondary(self):
        tick(self.dock, "SECONDARY_FIELDS", [self.another("secondary", ["", "twin"])])

    def change_vertical(self):
        pick(self.dock, "VERTICAL_FIELD", self.another("vertical", ["", "height"]))
        self.own["level"] = None
        self.change_level()

    def change_level(self):
        if self.own["vertical"]:
            enter(self.dock, "VERTICAL_LEVEL", self.another("level", [30, 60]))

    def change_dates(self):
        key, days = self.random.choice([("start", (1, 2)), ("end", (3, 4))])
        calendar = shown(self.dock, self.dock.panel.times[key.upper()].calendar)
        calendar.setDate(QDate(2005, 1, self.another(key, days)))

    def change_mask(self):
        pick(self.dock, "MASK", self.another("mask", [None, "triangle"]) or "")

    def change_pixel_size(self):
        enter(self.dock, "PIXEL_SIZE", self.another("pixel", [8000, 12000]))

    def change_filter(self):
        layer = self.layer_in("INPUT")
        layer.setSubsetString("" if layer.subsetString() else "x > 515000")

    def accept_model(self):
        accept_model(self.dock)
        self.made_for[self.name] = self.basis()

    def cancel_model(self):
        open_dialog(self.dock, self.dock.panel.model).reject()

    def reset_model(self):
        if self.made_for.pop(self.name, None):
            click(shown(self.dock, self.dock.panel.model.reset_button))

    def edit_neighbourhood(self):
        dialog = open_dialog(self.dock, self.dock.panel.neighbourhood)
        choose(dialog.form.parameters.widget("NEIGHBOURHOOD"), "Nearest")
        count = self.random.choice("69")
        type_in(dialog.form.parameters.widget("MAX_POINTS"), count)
        if self.random.random() < 0.3:
            dialog.reject()
        else:
            click(dialog.ok_button)
            self.own["neighbourhood"] = f"Nearest, up to {count} points"

    def reset_neighbourhood(self):
        if self.own["neighbourhood"] != "Automatic":
            click(shown(self.dock, self.dock.panel.neighbourhood.reset_button))
            self.own["neighbourhood"] = "Automatic"

    def reload(self):
        project, path = QgsProject.instance(), str(self.folder / "kept.qgs")
        assert project.write(path)
        project.clear()
        assert project.read(path)

    def reopen_window(self):
        self.dock.close()
        self.dock.show()

    def preview(self):
        click(self.dock.preview.button)

    def settle_the_model(self):
        """It must be out of date exactly if something has changed since it was made."""
        banner = self.dock.choices.banner
        is_outdated = self.made_for.get(self.name, self.basis()) != self.basis()
        assert banner.isVisible() == is_outdated != self.dock.run_button.isEnabled()
        if is_outdated:
            ways = (
                banner.refit_button,
                banner.refit_button,
                banner.keep_button,
                banner.reset_button,
            )
            way = self.random.choice([button for button in ways if button.isVisible()])
            assert way is not banner.keep_button or self.made_for[self.name][:3] == self.basis()[:3]
            click(way)
            settle(self.dock)
            self.made_for[self.name] = self.basis()
            if way is banner.reset_button:
                del self.made_for[self.name]

    def read_the_controls(self):
        panel, pixel, mask = self.dock.panel, self.widget("PIXEL_SIZE"), self.layer_in("MASK")
        level, has_level = (
            self.widget("VERTICAL_LEVEL"),
            not self.widget("VERTICAL_LEVEL").isHidden(),
        )
        seen = {
            "secondary": self.widget("SECONDARY_FIELDS").findChild(QLineEdit).text(),
            "vertical": self.widget("VERTICAL_FIELD").currentText(),
            "level": level.value() if has_level else None,
            "field": self.widget("VALUE_FIELD").currentText(),
            "transform": self.widget("TRANSFORM").currentText(),
            "start": panel.times["START"].calendar.date().day(),
            "end": panel.times["END"].calendar.date().day(),
            "mask": mask and mask.name(),
            "pixel": None if pixel.text().startswith("Automatic") else pixel.value(),
            "neighbourhood": panel.neighbourhood.summary.text(),
        }
        assert (self.layer_in("INPUT").name(), seen) == (self.name, self.own)
        return {
            "INPUT": self.layer_in("INPUT").id(),
            "VALUE_FIELD": seen["field"],
            "TIME_FIELD": self.widget("TIME_FIELD").currentText(),
            "TRANSFORM": self.widget("TRANSFORM").currentIndex(),
            "START": panel.times["START"].calendar.text(),
            "END": panel.times["END"].calendar.text(),
            "MASK": mask and mask.id(),
            "SECONDARY_FIELDS": seen["secondary"] or None,
            "VERTICAL_FIELD": seen["vertical"] or None,
            "VERTICAL_LEVEL": seen["level"],
            "PIXEL_SIZE": seen["pixel"],
            **NEIGHBOURHOODS[seen["neighbourhood"]],
        }

    def read_the_model(self):
        is_automatic = self.dock.panel.model.summary.text().startswith("Automatic")
        assert is_automatic == (self.name not in self.made_for)
        if is_automatic:
            return None
        dialog = open_dialog(self.dock, self.dock.panel.model)
        model = dialog.model
        dialog.reject()
        assert model.fit["data"]["field"] == self.own["field"]
        assert (model.vertical_field or "") == self.own["vertical"]
        others = [*(each.field for each in model.secondary or ()), *model.unused]
        assert "".join(others) == self.own["secondary"]
        assert self.own["transform"].lower().replace(" ", "_") in (
            "automatic",
            model.mean.transform,
        )
        return model

    def run_and_compare(self):
        values, model = self.read_the_controls(), self.read_the_model()
        folder = run_to_the_end(self.dock)
        key = repr((values, model, self.basis()))
        if key not in self.fresh:
            if model is not None:
                write_model(model, path := self.folder / "shown.json")
                values["MODEL"] = path
            self.fresh[key] = run("krige", **values, LOAD_RESULTS=False)
        for kind in ("prediction", "variance"):
            found, expected = raster(f"{folder}/{kind}.vrt"), raster(self.fresh[key][kind.upper()])
            for one, other in zip(found, expected):
                np.testing.assert_allclose(one, other, rtol=1e-6)
        project = QgsProject.instance()
        project.removeMapLayers(
            [k for k, v in project.mapLayers().items() if inputs_of(v) is not None]
        )

    def actions(self):
        """Each of them once, the model's twice, in any order."""
        changes = [getattr(self, name) for name in dir(self) if name.startswith("change_")]
        models = [self.accept_model, self.accept_model, self.cancel_model, self.reset_model]
        others = [
            self.edit_neighbourhood,
            self.reset_neighbourhood,
            self.change_layer,
            self.change_level,
        ]
        actions = [*changes, *models, *others, self.reload, self.reopen_window, self.preview]
        self.random.shuffle(actions)
        return actions


@pytest.mark.parametrize("seed", SEEDS)
def test_the_maps_are_those_of_the_settings_shown(dock, tmp_path, seed):
    add_stations(tmp_path, "second", 2, level=300)
    add_triangle(tmp_path)
    user = User(dock, tmp_path, seed)
    for action in [user.change_pixel_size, user.accept_model, *user.actions()]:
        print(action.__name__)
        action()
        settle(dock)
        user.settle_the_model()
        user.run_and_compare()

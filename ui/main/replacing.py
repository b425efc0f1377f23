"""The question before a run replaces any file."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QMessageBox, QWidget

from ...algorithms.translation import tr
from ...core.errors import DataError
from ...core.raster.series import DATES, LAYER_DEFINITION, MANIFEST, MODEL, STATIONS, Series
from .command import destination_path
from .panel import DESTINATIONS

_MOST_NAMED = 3


def unused(path: Path, is_folder: bool = True) -> Path:
    """The path itself if nothing is there, or else the first free one with a number."""
    stem, suffix = (path.name, "") if is_folder else (path.stem, path.suffix)
    numbered = (path.with_name(f"{stem}_{number}{suffix}") for number in count(2))
    return next(each for each in numbered if not each.exists()) if path.exists() else path


def at_stake(values: Mapping[str, Any], kinds: list[str]) -> dict[str, str]:
    """By destination, a sentence on what is there that the run would replace."""
    found = {}
    for name in DESTINATIONS:
        if (text := destination_path(values.get(name))) is None:
            continue
        if name == "OUTPUT":
            found[name] = _in_folder(Path(text), kinds)
        elif Path(text).exists():
            found[name] = tr('"{0}" exists.').format(text)
    return {name: sentence for name, sentence in found.items() if sentence}


def _in_folder(folder: Path, kinds: list[str]) -> str:
    try:
        series = Series.open(folder)
    except DataError:
        patterns = [MODEL, MANIFEST, LAYER_DEFINITION, DATES, STATIONS]
        patterns += [kind + end for kind in kinds for end in (".vrt", "_*.tif")]
        names = [path.name for pattern in patterns for path in sorted(folder.glob(pattern))]
        listed = ", ".join(names[:_MOST_NAMED] + ["…"] * (len(names) > _MOST_NAMED))
        return tr('"{0}" holds {1}.').format(folder, listed) if names else ""
    maps = len(series.labels) * len(series.statistics)
    text = tr('"{0}" holds {1:,} maps of {2}, from {3} to {4}.')
    return text.format(folder, maps, series.name, series.labels[0], series.labels[-1])


class ReplaceQuestion(QMessageBox):
    """Keeping both is the default. `elsewhere` has the paths that it would use."""

    def __init__(self, values: Mapping[str, Any], stakes: Mapping[str, str], parent: QWidget):
        super().__init__(parent)
        self.elsewhere = {name: _beside(name, values[name]) for name in stakes}
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setIcon(QMessageBox.Icon.Question)
        self.setWindowTitle(tr("Replace the Earlier Results?"))
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setText(" ".join(stakes.values()))
        paths = ", ".join(f'"{path}"' for path in self.elsewhere.values())
        text = tr("Replacing cannot be undone. To keep both, the new results go to {0}.")
        self.setInformativeText(text.format(paths))
        role = QMessageBox.ButtonRole
        self.keep_button = self.addButton(tr("Keep Both"), role.AcceptRole)
        self.replace_button = self.addButton(tr("Replace"), role.DestructiveRole)
        self.cancel_button = self.addButton(QMessageBox.StandardButton.Cancel)
        self.setDefaultButton(self.keep_button)


def _beside(name: str, value: Any) -> str:
    path = Path(str(destination_path(value))).absolute()
    return str(unused(path if path.name else path / "kriged", name == "OUTPUT"))

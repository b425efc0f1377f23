"""Grey over the cells of a trend or a change whose direction is in doubt."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from qgis.core import QgsPalettedRasterRenderer, QgsRasterLayer
from qgis.PyQt.QtGui import QColor
from scipy.special import ndtri

from ...core.arrays import Mask
from ...core.files import whole_file
from ...core.progress import Progress
from ...core.raster.backend import NODATA, backend
from ...core.raster.grid import Tile
from ...core.summaries.folder import veil_of
from ...core.summaries.report import SURE
from ...core.summaries.summary import SummaryMaps
from ..translation import tr

_PIECE_SIDE = 1024
_GREY = QColor(178, 178, 178, 190)
"""Not white, which on the scale means no change."""


def write_veil(summary: SummaryMaps, kind: str, progress: Progress) -> Path:
    """A raster that is 1 where the "trend" or the "change" may go either way, and else NoData."""
    path = veil_of(summary.folder, kind)
    with whole_file(path) as unfinished:
        for tile in summary.grid.whole.pieces(_PIECE_SIDE):
            progress.check()
            values = np.where(_in_doubt(summary, kind, tile), 1, NODATA).astype(np.float32)
            if tile.row == tile.column == 0:
                backend().create(unfinished, summary.grid, tile, values, {"quantity": path.stem})
            else:
                backend().update(unfinished, tile, values)
    return path


def _in_doubt(summary: SummaryMaps, kind: str, tile: Tile) -> Mask:
    kinds = ["trend_probability"] if kind == "trend" else [kind, f"{kind}_variance"]
    values, *variances = (backend().read(str(summary.files[each]), 1, tile) for each in kinds)
    if not variances:
        return (values > 1 - SURE) & (values < SURE)
    # A variance that is too large to store is NoData, and leaves the change in doubt too.
    return np.asarray(np.isfinite(values) & ~(np.abs(values) > ndtri(SURE) * np.sqrt(variances[0])))


def veil_heading() -> str:
    """Of the legend."""
    return tr("Muted: under {0:.0%} sure").format(SURE)


def paint_veil(layer: QgsRasterLayer) -> None:
    """The legend says what the grey means."""
    label = tr("May be up or down")
    grey = QgsPalettedRasterRenderer.Class(1, _GREY, label)
    layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), 1, [grey]))

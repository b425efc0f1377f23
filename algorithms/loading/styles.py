"""The name and the colour scale of each kind of map."""

from __future__ import annotations

import math

from qgis.core import (
    QgsColorRampShader,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

from ...core.raster.series import Series
from ..translation import tr

# Listed here because users can delete or change the ramps in their style library.
VALUES = ("#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#fde725")
UNCERTAINTY = ("#fcfdbf", "#fe9f6d", "#de4968", "#8c2981", "#3b0f70")
PROBABILITY = ("#ffffe5", "#fed976", "#fd8d3c", "#e31a1c", "#800026")
_COLOURS = {"variance": UNCERTAINTY, "standard_error": UNCERTAINTY, "exceedance": PROBABILITY}


def kind_title(kind: str) -> str:
    """What a kind of map, such as `quantile_0.05`, is called in the Layers panel."""
    stem, _, number = kind.rpartition("_")
    if stem == "quantile":
        percent = f"{100 * float(number):.6g}"
        return tr("{0}% quantile").format(percent)
    titles = {
        "prediction": tr("Prediction"),
        "variance": tr("Variance"),
        "standard_error": tr("Standard error"),
        "exceedance": tr("Probability of exceedance"),
    }
    return titles.get(kind, kind.replace("_", " ").capitalize())


def colour_limits(series: Series, kind: str) -> tuple[float, float]:
    """Round ends for the scale. All maps in the data's own units share one, to be comparable."""
    if kind == "exceedance":
        return 0.0, 1.0
    peers = [kind] if kind in _COLOURS else [key for key in series.bands if key not in _COLOURS]
    ends = [end for key in peers for end in series.bands[key].display_range if math.isfinite(end)]
    low, high = min(ends, default=0.0), max(ends, default=1.0)
    if low == high:
        return low, high + (abs(high) or 1.0)
    digits = 1 - math.floor(math.log10(high - low))
    tick = 10.0**-digits
    low, high = math.floor(low / tick) * tick, math.ceil(high / tick) * tick
    return round(low, digits), round(high, digits)


def apply_style(layer: QgsRasterLayer, kind: str, limits: tuple[float, float]) -> None:
    """Give the layer a fixed scale. Values beyond its ends take the end colours."""
    colours = [QColor(name) for name in _COLOURS.get(kind, VALUES)]
    shares = [index / (len(colours) - 1) for index in range(len(colours))]
    stops = [QgsGradientStop(share, colour) for share, colour in zip(shares, colours)]
    low, high = limits
    ramp = QgsGradientColorRamp(colours[0], colours[-1], False, stops[1:-1])
    function = QgsColorRampShader(low, high, ramp)
    values = [low + share * (high - low) for share in shares]
    function.setColorRampItemList(
        [QgsColorRampShader.ColorRampItem(v, c, f"{v:.6g}") for v, c in zip(values, colours)]
    )
    shader = QgsRasterShader(low, high)
    shader.setRasterShaderFunction(function)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    renderer.setShader(shader)
    layer.setRenderer(renderer)

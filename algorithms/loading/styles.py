"""The name and the colour scale of each kind of map."""

from __future__ import annotations

import math

from qgis.core import (
    QgsColorRampLegendNodeSettings,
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

Stops = tuple[tuple[float, str], ...]
"""Values and their colours, in rising order."""

# Listed here because users can delete or change the ramps in their style library.
VALUES = ("#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#fde725")
UNCERTAINTY = ("#fcfdbf", "#fe9f6d", "#de4968", "#8c2981", "#3b0f70")
PROBABILITY = ("#ffffe5", "#fed976", "#fd8d3c", "#e31a1c", "#800026")
_COLOURS = {"variance": UNCERTAINTY, "standard_error": UNCERTAINTY, "exceedance": PROBABILITY}


def kind_title(series: Series, kind: str) -> str:
    """What a kind of map, such as `quantile_0.05`, is called in the Layers panel."""
    if series.is_median(kind):
        return tr("Median prediction")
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


def colour_stops(series: Series, kind: str) -> Stops:
    """The scale for all steps. All maps in the data's own units share one, to be comparable.

    The colours are spread over the bulk of the values. One more colour at the maximum keeps the
    pattern of an extreme episode visible.
    """
    colours = _COLOURS.get(kind, VALUES)
    if kind == "exceedance":
        return _spread(0.0, 1.0, colours)
    kinds = [kind] if kind in _COLOURS else [key for key in series.bands if key not in _COLOURS]
    bands = [series.bands[key] for key in kinds]
    ends = [end for band in bands for end in band.display_range]
    low, high = min(ends), max(ends)
    if low == high:
        return _spread(low, high + (abs(high) or 1.0), colours)
    digits = 1 - math.floor(math.log10(high - low))
    peak = max((band.maximum for band in bands if band.maximum is not None), default=high)
    low = round(math.floor(low * 10.0**digits) / 10.0**digits, digits)
    high, peak = (
        round(math.ceil(end * 10.0**digits) / 10.0**digits, digits) for end in (high, peak)
    )
    stops = _spread(low, high, colours)
    if peak - high < (high - low) / len(colours):
        return stops
    return (*stops, (peak, "#000000" if kind in _COLOURS else "#d7191c"))


def _spread(low: float, high: float, colours: tuple[str, ...]) -> Stops:
    step = (high - low) / (len(colours) - 1)
    digits = 3 - math.floor(math.log10(step))
    return tuple((round(low + n * step, digits), colour) for n, colour in enumerate(colours))


def apply_style(layer: QgsRasterLayer, stops: Stops) -> None:
    """Give the layer a fixed scale, with a legend that lists its stops."""
    low, high = stops[0][0], stops[-1][0]
    inner = [QgsGradientStop((v - low) / (high - low), QColor(name)) for v, name in stops[1:-1]]
    ramp = QgsGradientColorRamp(QColor(stops[0][1]), QColor(stops[-1][1]), False, inner)
    function = QgsColorRampShader(low, high, ramp)
    function.setColorRampItemList(
        [QgsColorRampShader.ColorRampItem(v, QColor(name), f"{v:.10g}") for v, name in stops]
    )
    legend = QgsColorRampLegendNodeSettings()
    legend.setUseContinuousLegend(False)
    function.setLegendSettings(legend)
    shader = QgsRasterShader(low, high)
    shader.setRasterShaderFunction(function)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    renderer.setShader(shader)
    layer.setRenderer(renderer)

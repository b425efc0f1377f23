"""Colour scales with round stops, for rasters and for vector layers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qgis.core import (
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsExpression,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

from ..translation import tr

_MOST_INTERVALS = 7
_ROUND = (1.0, 2.0, 2.5, 5.0, 10.0, 20.0)


@dataclass(frozen=True)
class Ramp:
    """Colours at even distances, and up to two more for values far above the others."""

    colours: tuple[str, ...]
    extremes: tuple[str, ...] = ()

    def spread_over(self, count: int) -> list[str]:
        """So many colours, from the first to the last."""
        channels = np.array([QColor(name).getRgb()[:3] for name in self.colours]).T
        places = np.linspace(0, len(self.colours) - 1, count)
        mixed = np.array([np.interp(places, range(len(self.colours)), c) for c in channels])
        return [QColor(*colour).name() for colour in np.rint(mixed).astype(int).T.tolist()]


# Listed here because users can delete or change the ramps in their style library.
VALUES = Ramp(
    ("#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#fde725"), ("#f98e09", "#d7191c")
)
UNCERTAINTY = Ramp(("#fcfdbf", "#fe9f6d", "#de4968", "#8c2981", "#3b0f70"), ("#000000",))
PROBABILITY = Ramp(("#ffffe5", "#fed976", "#fd8d3c", "#e31a1c", "#800026"))


@dataclass(frozen=True)
class Scale:
    """Rising values, each with a colour and a label. Colours blend between, and stay beyond."""

    values: tuple[float, ...]
    colours: tuple[str, ...]
    labels: tuple[str, ...]

    @classmethod
    def over(
        cls, bulk: tuple[float, float], ramp: Ramp, extremes: tuple[float, float] | None = None
    ) -> Scale:
        """The ramp over the bulk of the values, and its further colours up to the greatest.

        Those keep the pattern of an extreme episode visible.
        """
        least, most = extremes or bulk
        values = round_stops(*bulk)
        colours = ramp.spread_over(len(values))
        further = _stops_beyond(values, most)[-len(ramp.extremes) :] if ramp.extremes else []
        values, colours = values + further, colours + list(ramp.extremes[: len(further)])
        labels = [number_text(value) for value in values]
        if least < values[0]:
            labels[0] = tr("{0} or less").format(labels[0])
        if most > values[-1]:
            labels[-1] = tr("{0} or more").format(labels[-1])
        return cls(tuple(values), tuple(colours), tuple(labels))

    @classmethod
    def of_probabilities(cls) -> Scale:
        """From 0 to 1, labelled in percent."""
        values = tuple(np.linspace(0, 1, len(PROBABILITY.colours)).tolist())
        return cls(values, PROBABILITY.colours, tuple(f"{value:.0%}" for value in values))

    def shares(self) -> list[float]:
        """Where each stop lies, from 0 to 1."""
        low, high = self.values[0], self.values[-1]
        return [(value - low) / (high - low) for value in self.values]

    def gradient(self) -> QgsGradientColorRamp:
        """As QGIS's renderers take it."""
        colours = [QColor(name) for name in self.colours]
        inner = list(map(QgsGradientStop, self.shares()[1:-1], colours[1:-1]))
        return QgsGradientColorRamp(colours[0], colours[-1], False, inner)

    def expression(self, field: str) -> str:
        """A QGIS expression for the colour that a raster on this scale has at the field's value."""
        stops = ", ".join(
            f"'{share:.12f}', '{name}'" for share, name in zip(self.shares(), self.colours)
        )
        ends = f"{self.values[0]!r}, {self.values[-1]!r}"
        share = f"scale_linear({QgsExpression.quotedColumnRef(field)}, {ends}, 0, 1)"
        return f"ramp_color(create_ramp(map({stops})), {share})"

    def paint(self, layer: QgsRasterLayer) -> None:
        """Give the raster this scale, with a legend that lists the stops."""
        low, high = self.values[0], self.values[-1]
        function = QgsColorRampShader(low, high, self.gradient())
        stops = self.values, map(QColor, self.colours), self.labels
        function.setColorRampItemList(list(map(QgsColorRampShader.ColorRampItem, *stops)))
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


def round_stops(low: float, high: float, most: int = _MOST_INTERVALS) -> list[float]:
    """Multiples of 1, 2, 2.5 or 5 times a power of ten that span the range in `most` intervals."""
    if high - low <= 1e-9 * max(abs(low), abs(high)):
        high = low + (abs(low) or 1.0)
    multiples = (
        (step, math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9))
        for step in _round_numbers_near((high - low) / most)
    )
    step, first, last = next(each for each in multiples if each[2] - each[1] <= max(most, 2))
    return [_tidy(count * step) for count in range(first, last + 1)]


def number_text(value: float) -> str:
    """Without an exponent, unless the number is very large or very small."""
    if value == 0 or 1e-6 <= abs(value) < 1e12:
        return str(np.format_float_positional(value, 12, fractional=False, trim="-"))
    return f"{value:.12g}"


def _stops_beyond(values: Sequence[float], peak: float) -> list[float]:
    """None, one or two, the last at or above the peak."""
    high, step = values[-1], values[-1] - values[-2]
    if peak <= high + step / 2:
        return []
    reach = max((peak - high) / 2, step) * (1 + 1e-6)
    unit = max(number for number in _round_numbers_near(reach) if number <= reach)
    top = _tidy(math.ceil(peak / unit) * unit)
    middle = _tidy(math.floor((high + top) / 2 / unit + 1e-9) * unit)
    return [middle, top] if high < middle < top else [top]


def _round_numbers_near(size: float) -> list[float]:
    power = 10.0 ** math.floor(math.log10(size))
    return [digits * power for digits in _ROUND]


def _tidy(value: float) -> float:
    return float(f"{value:.13g}")

"""A model in an analyst's words: labels, units and practical ranges."""

from __future__ import annotations

import math

import numpy as np

from ..chain.settings import Mean
from ..covariance.parameters import Parameter, Unit, walk
from ..covariance.shapes import Marginal, Spherical
from .model import Model

_NEGLIGIBLE = 0.05
"""The correlation that by custom defines the practical range."""


def parameter_label(found: Parameter) -> str:
    """`covariance.terms.0.space.range` as "Term 1 space range"."""
    words: list[str] = []
    for key in found.path.split("."):
        if key.isdigit():
            words[-1:] = [words[-1].removesuffix("s"), str(int(key) + 1)]
        elif key != "covariance":
            words.append(key.replace("_", " "))
    return " ".join(words).capitalize()


def unit_label(unit: Unit, time_unit: str) -> str:
    """The unit in which a parameter is stored; empty for a pure number and for a variance."""
    return {
        Unit.DISTANCE: "m",
        Unit.DURATION: time_unit,
        Unit.SPEED: f"m/{time_unit.removesuffix('s')}",
        Unit.DEGREES: "°",
        Unit.STRETCH: "m per unit",
    }.get(unit, "")


def significant(value: float, digits: int) -> float:
    """Rounded to so many significant digits."""
    return float(f"{value:.{digits}g}")


def quantity(value: float, unit: Unit, time_unit: str) -> str:
    """A value to four digits with its unit, in kilometres where metres would be many."""
    label = unit_label(unit, time_unit)
    if unit in (Unit.DISTANCE, Unit.SPEED, Unit.STRETCH) and abs(value) >= 1000:
        value, label = value / 1000, "k" + label
    digits = f"{significant(value, 4):g}"
    return digits + label if unit is Unit.DEGREES else f"{digits} {label}".rstrip()


def length(metres: float) -> str:
    """Such as "40 m" or "242.1 km"."""
    return quantity(metres, Unit.DISTANCE, "")


def practical_range(marginal: Marginal) -> float:
    """The lag beyond which the correlation, nugget aside, stays below 0.05.

    For the spherical shape it is the range itself, by custom. It is infinite for a tail so heavy
    that no real lag gets there.
    """
    if isinstance(marginal, Spherical):
        return marginal.range
    lags = np.geomspace(1e-12, 1e15, 2700)
    for _ in range(3):
        with np.errstate(over="ignore"):
            above = np.flatnonzero(np.abs(marginal.continuous(lags)) >= _NEGLIGIBLE)
        if not above.size:
            break
        if above[-1] == len(lags) - 1:
            return math.inf
        lags = np.linspace(lags[above[-1]], lags[above[-1] + 1], 500)
    return float(lags[0])


def practical_ranges(model: Model) -> dict[str, float]:
    """The practical range of each marginal, by the path of its `range` parameter."""
    return {
        path + "range": practical_range(node)
        for path, node, _ in walk(model)
        if isinstance(node, Marginal) and hasattr(node, "range")
    }


def transform_name(mean: Mean) -> str:
    """Such as "square root"; empty for none."""
    power = mean.box_cox_lambda
    if mean.transform == "box_cox":
        if power is not None and math.isclose(power, 1 / 3):
            return "cube root"
        return "Box-Cox transform" + ("" if power is None else f" (λ = {power:.4g})")
    return "" if mean.settled().transform == "none" else mean.transform.replace("_", " ")


def summary(model: Model) -> str:
    """One line, such as "Separable (space exponential, time spherical), nugget 7.3"."""
    shapes = [
        f"{path.split('.')[1].replace('_', ' ')} {node.shape}"
        for path, node, _ in walk(model)
        if isinstance(node, Marginal) and path.count(".") == 2
    ]
    parts = [model.covariance.title + (f" ({', '.join(shapes)})" if shapes else "")]
    for name, value in (("nugget", model.nugget), ("measurement error", model.measurement_error)):
        if value:
            parts.append(f"{name} {quantity(value, Unit.VARIANCE, model.time_unit)}")
    if model.anisotropy is not None:
        parts.append(f"anisotropic along {model.anisotropy.azimuth % 180:.0f}°")
    if model.velocity is not None:
        east, north = model.velocity.east, model.velocity.north
        speed = quantity(math.hypot(east, north), Unit.SPEED, model.time_unit)
        azimuth = math.degrees(math.atan2(east, north)) % 360
        parts.append(f"drifting at {speed} towards {azimuth:.0f}°")
    if model.vertical is not None:
        reach = quantity(significant(model.vertical.scale, 3), Unit.DISTANCE, model.time_unit)
        parts.append(f"one unit of {model.vertical.field} counts as {reach}")
    if model.secondary:
        parts.append(f"cokriged with {' and '.join(each.field for each in model.secondary)}")
    return ", ".join(parts)

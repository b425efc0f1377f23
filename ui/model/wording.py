"""What the model form calls each field, and what its tooltip explains."""

from __future__ import annotations

import inspect
import math

from ...algorithms.translation import tr
from ...core.covariance.parameters import Bounds
from ...core.model.describe import summary
from ...core.model.model import Model
from ...core.report.data import treatment


def headline(model: Model) -> str:
    """The model in a line, with its transform and the like."""
    unused = tr("not helped by {0}").format(", ".join(model.unused)) if model.unused else ""
    return "; ".join(filter(None, (summary(model), treatment(model), unused)))


def links_of(model: Model) -> str:
    """What the fit found of each secondary variable; empty if it had none."""
    return str((model.fit or {}).get("links") or "")


def title_of(name: str) -> str:
    """`joint_sill` as "Joint sill"."""
    return tr(name.replace("_", " ").capitalize())


def formula_of(kind: type) -> str:
    """A family's or a shape's own description, as a tooltip that wraps."""
    text = (inspect.getdoc(kind) or "").replace("`", "").replace("<", "&lt;")
    return "".join(f"<p>{paragraph}</p>" for paragraph in text.split("\n\n"))


def interval(bounds: Bounds) -> str:
    """Bounds in brief, such as "> 0" or "(0, 2]"."""
    if math.isinf(bounds.lower) and math.isinf(bounds.upper):
        return ""
    if math.isinf(bounds.upper):
        return f"{'>' if bounds.lower_open else '≥'} {bounds.lower:.4g}"
    if math.isinf(bounds.lower):
        return f"{'<' if bounds.upper_open else '≤'} {bounds.upper:.4g}"
    left, right = "(" if bounds.lower_open else "[", ")" if bounds.upper_open else "]"
    return f"{left}{bounds.lower:.4g}, {bounds.upper:.4g}{right}"


def meaning_of(name: str) -> str:
    """A sentence on the fields that many families share; empty for the others."""
    meanings = {
        "sill": tr("The variance of this part: the height at which its variogram levels off."),
        "joint_sill": tr("The variance that changes in both space and time."),
        "space_sill": tr("The variance between places that lasts through time."),
        "time_sill": tr("The variance between times that all places share."),
        "range": tr("The scale over which correlation fades. As in gstat, it has no factor of 3."),
        "nugget_share": tr("The share of the correlation that is lost at the very shortest lag."),
        "speed": tr("The distance that counts as much as one unit of time."),
        "smoothness": tr("Higher is smoother. At 0.5 this is the exponential shape."),
        "interaction": tr("How strongly space and time interact."),
        "nugget": tr("Variation below the smallest lag. Maps still pass through the data."),
        "measurement_error": tr("The variance of the noise in each reading. Maps filter it out."),
        "anisotropy": tr("Correlation that reaches further in one direction."),
        "azimuth": tr("The direction of the longest range, clockwise from north."),
        "ratio": tr("The shortest range as a share of the longest."),
        "velocity": tr("A pattern that drifts, as weather does with the wind."),
        "vertical": tr("A third coordinate, which counts in every distance."),
        "scale": tr("The distance across that is as different as one unit up or down."),
        "secondary": tr("Another variable: a share of those above it, plus a part of its own."),
        "weights": tr("How closely it follows that variable. Negative if it goes the other way."),
        "nugget_weights": tr("How closely it follows that variable's nugget."),
        "dimension": tr("2 for projected data, 3 for longitude and latitude."),
        "partial_correlations": tr("The partial autocorrelation at each number of steps."),
    }
    return meanings.get(name, "")

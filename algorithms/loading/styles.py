"""The name, the legend's heading and the colour scale of each kind of map."""

from __future__ import annotations

from ...core.arrays import Array
from ...core.raster.series import Series
from ..translation import tr
from .scales import UNCERTAINTY, VALUES, Scale, number_text

_SPREADS = ("variance", "standard_error")


def kind_title(series: Series, kind: str) -> str:
    """What a kind of map, such as `quantile_0.05`, is called in the Layers panel."""
    if series.is_median(kind):
        return tr("Median prediction")
    if kind == "exceedance" and series.threshold is not None:
        return tr("Probability of exceeding {0}").format(number_text(series.threshold))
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


def kind_heading(series: Series, kind: str) -> str:
    """What the legend's numbers are. A field does not tell its unit, so its name stands in."""
    name = tr("mean {0}").format(series.name) if series.period_mean else series.name
    headings = {
        "variance": tr("In the unit of {0}, squared").format(series.name),
        "standard_error": tr("In the unit of {0}").format(series.name),
        "exceedance": tr("Chance that {0} is higher").format(name),
    }
    return headings.get(kind, name)


def kind_scale(series: Series, kind: str, observed: Array | None = None) -> Scale:
    """The scale for all steps. All maps in the data's own units share one, to be comparable.

    If no `observed` value is negative it starts no lower than 0, though a model may go there.
    """
    if kind == "exceedance":
        return Scale.of_probabilities()
    alike = [key for key in series.bands if key not in (*_SPREADS, "exceedance")]
    bands = [series.bands[key] for key in ([kind] if kind in _SPREADS else alike)]
    bulk = [end for band in bands for end in band.display_range]
    ends = [end for band in bands for end in (band.minimum, band.maximum) if end is not None]
    low, high = min(bulk), max(bulk)
    extremes = min(ends, default=low), max(ends, default=high)
    if kind in _SPREADS:
        return Scale.over((low, high), UNCERTAINTY, extremes)
    if observed is not None and observed.min() >= 0 and high > 0:
        low = max(low, 0.0)
    return Scale.over((low, high), VALUES, extremes)

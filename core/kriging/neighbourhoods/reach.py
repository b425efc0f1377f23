"""How far a time window reaches if it is chosen without a length."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...chain.sample import Sample
from ...data.timeaxis import Duration
from ...model.describe import significant
from ...model.model import Model
from ..algebra import combine
from ..solvers.routes import factorise_all
from ..solvers.system import System
from ..support import Places, Support
from .window import Window

TOLERANCE = 0.005
"""A window is wide enough if the widest affordable one lowers the variance by less than this."""
LARGEST_WINDOW = 3000
_COMFORTABLE_WINDOW = 1500
REVISITS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 36)
_PROBES = 48
_ROWS_PER_REVISIT = 30


def suits_a_window(sample: Sample) -> bool:
    """True for stations that report together: a short window sees most, and is not too large."""
    if not sample.has_stations:
        return False
    rows = typical_rows(sample, Window(duration_of(sample.revisit, sample)))
    seen = len(np.unique(sample.site_of[rows]))
    return seen >= 0.5 * len(sample.sites) and rows.stop - rows.start <= LARGEST_WINDOW


def duration_of(length: float, sample: Sample) -> Duration:
    """A length in the model's unit as a tidy duration, whole in some unit if it can be."""
    exact = Duration(length, sample.time_unit)
    finer = ("days", "hours", "minutes", "seconds") if sample.axis.calendar else ()
    months = ("months",) if exact.unit == "years" else ()
    for unit in (exact.unit, *months, *finer):
        count = exact.length_in(unit)
        if abs(count - round(count)) < 1e-7 * count:
            return Duration(round(count), unit)
    return Duration(significant(length * 1.001, 4), exact.unit)


def typical_rows(sample: Sample, window: Window) -> slice:
    """Those of the window at the middle row's time."""
    middle = sample.instants[[len(sample) // 2]]
    start, stop = window.rows(sample, middle, middle)
    return slice(int(start[0]), int(stop[0]))


def automatic_window(sample: Sample, model: Model, past_only: bool) -> Window:
    """The narrowest window nearly as good as the widest affordable."""
    gap = sample.revisit
    if not sample.has_stations and len(sample.times) > 1:
        # Without stations, the time in which a fair number of observations are made will do.
        gap = float(np.median(np.diff(sample.times)))
        gap *= np.ceil(_ROWS_PER_REVISIT * len(sample.times) / len(sample))
    windows: list[Window] = []
    for multiple in REVISITS:
        window = Window(duration_of(multiple * gap, sample), past_only)
        rows = typical_rows(sample, window)
        if windows and rows.stop - rows.start > _COMFORTABLE_WINDOW:
            break
        windows.append(replace(window, at_least=(rows.stop - rows.start) // 2))
    best = _probe_variance(sample, model, windows[-1])
    # One revisit either side is too little to bridge a gap in a station's series.
    for window in windows[1:-1]:
        if _probe_variance(sample, model, window) <= best * (1 + TOLERANCE):
            return window
    return windows[-1]


def for_probing(sample: Sample) -> Sample:
    """With constant means at most, and only those errors that do not depend on the values."""
    return replace(sample, design=sample.design[:, : sample.variables], errors=sample.plain_errors)


def places_between(sample: Sample) -> Array:
    """Some positions among the sites."""
    pairs = np.random.default_rng(0).integers(len(sample.sites), size=(2, _PROBES))
    return 0.7 * sample.sites[pairs[0]] + 0.3 * sample.sites[pairs[1]]


def kriging_variances(system: System, covariances: Array, support: Support, model: Model) -> Array:
    """Of the targets, from their covariances with the rows of a system `for_probing`."""
    design = np.eye(1, system.sample.design.shape[1]) * np.ones((len(support), 1, 1))
    return combine(system.project(covariances), design, support.prior(model))[1].ravel()


def _probe_variance(sample: Sample, model: Model, window: Window) -> float:
    """The mean ordinary kriging variance between the stations, at a typical time."""
    part = for_probing(sample.subset(typical_rows(sample, window)))
    between, middle = places_between(sample), [len(sample) // 2]
    support = Support(
        Places.points(between), sample.instants[middle, None], sample.points.time[middle, None]
    )
    system = System(part, factorise_all(part, model), np.zeros((len(part), 1)))
    covariances = support.covariances(model, part.points.as_rows())
    return float(kriging_variances(system, covariances, support, model).mean())

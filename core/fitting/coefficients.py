"""The trend by generalised least squares under a model, at a bounded cost."""

from __future__ import annotations

from ..arrays import some_of
from ..chain.sample import Sample
from ..kriging.solvers.routes import MAX_BYTES, best_route
from ..kriging.solvers.system import Coefficient, System
from ..model.model import Model
from ..progress import Progress

COEFFICIENT_ROWS = 1500
"""Where all rows cost too much. More would narrow the errors, at a cost that grows as the cube."""
_TREND_OPERATIONS = 5e10
"""What exact coefficients may cost. A plain mean gets a tenth, as few look at its error."""


def trend_coefficients(
    sample: Sample, model: Model, progress: Progress
) -> tuple[tuple[Coefficient, ...], str]:
    """The coefficients with their standard errors, and a sentence on how they were found."""
    columns = sample.design.shape[1]
    if not columns:
        return (), "The mean is known, so nothing was estimated."
    note = "Generalised least squares on all observations."
    route = best_route(sample, model)
    affordable = _TREND_OPERATIONS / (1 if columns > 1 else 10)
    if route.operations > affordable or route.peak_bytes > MAX_BYTES / 8:
        count = min(len(sample), COEFFICIENT_ROWS * (2 if columns > 1 else 1))
        if count < len(sample):
            note = (
                f"Generalised least squares on a fixed random sample of {count:,} observations, "
                "so the standard errors are on the safe side."
            )
            sample = sample.subset(some_of(len(sample), count))
            route = best_route(sample, model)
    found = progress.wait_for(lambda: System(sample, route.build()).coefficients())
    # An unbounded variogram says nothing about the level.
    return tuple(found[1:] if model.covariance.intrinsic else found), note

"""What the studies share."""

import numpy as np
from spacetime_kriging.core.covariance.parameters import parameters
from spacetime_kriging.core.data.observations import Observations
from spacetime_kriging.core.data.space import Space
from spacetime_kriging.core.data.timeaxis import TimeAxis
from spacetime_kriging.core.model.model import Model


def observations(points, values):
    return Observations(*points.position.T, points.time, values, Space(), TimeAxis(False, "steps"))


def simulate(model, points, rng):
    """The process at the points, without measurement error."""
    matrix = model.matrix(points, points) + 1e-10 * np.eye(len(points))
    return np.linalg.cholesky(matrix) @ rng.normal(size=len(points))


def published_form(covariance, *fixed):
    """A start without the marginal nuggets, which the papers' models do not have."""
    paths = [found.path for found in parameters(Model(covariance, "steps"))]
    shares = [path for path in paths if path.endswith("nugget_share")]
    return Model(covariance, "steps", fixed=(*shares, *fixed))


def with_error(values, digits=3):
    """The mean and its standard error."""
    return f"{values.mean():.{digits}f} ± {values.std(ddof=1) / np.sqrt(len(values)):.{digits}f}"


def row(*cells):
    return "| " + " | ".join(map(str, cells)) + " |"


def heading(*cells):
    return [row(*cells), row(*["---"] * len(cells))]

"""A step's error covariance equals that of the predictor's own weights."""

import numpy as np
import pytest
from spacetime_kriging import core
from spacetime_kriging.core.covariance.unbounded import Power
from spacetime_kriging.core.data.steps import Step
from spacetime_kriging.core.kriging.kriger import Kriger
from spacetime_kriging.core.kriging.solvers.solver import Workload
from spacetime_kriging.core.kriging.support import Places
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.progress import SILENT
from spacetime_kriging.core.simulation.errors import StepErrors
from support.plain_kriging import COVARIANCES, DAY, START, points_of, somewhere, stations

WINDOW = core.Duration(2, "days")
NEIGHBOURHOODS = {
    "all": core.Neighbourhood("all"),
    "window": core.Neighbourhood("window", WINDOW),
    "past": core.Neighbourhood("window", WINDOW, past_only=True),
    "nearest": core.Neighbourhood("nearest", max_points=6),
    "one set in many orders": core.Neighbourhood("nearest", max_points=len(stations())),
    "radius": core.Neighbourhood("window", WINDOW, radius=6e4),
}
FAMILY_CASES = {**COVARIANCES, "unbounded": Power(4.0, 5e4, 15e3, 1.2)}


@pytest.mark.parametrize("targets", [1, 10_000], ids=["direct", "folded"])
@pytest.mark.parametrize("period", [1, 3])
@pytest.mark.parametrize("around", NEIGHBOURHOODS)
@pytest.mark.parametrize("family", ["product_sum", "sum_metric", "unbounded"])
def test_the_covariance_is_that_of_the_kriging_weights(family, around, period, targets):
    data, (x, y) = stations(errors=True), somewhere(7)
    x[0], y[0] = data.x[0], data.y[0]
    mean, height = core.Mean(covariates=("height",)), np.linspace(100, 900, 7)
    model = Model(FAMILY_CASES[family], "days", 0.4, 0.2, mean=mean)
    kriger = Kriger(data, model, NEIGHBOURHOODS[around], SILENT)
    instants = START + DAY * np.arange(4.0, 4 + period)
    step = Step(instants[0], tuple(instants) if period > 1 else ())
    places, columns = Places.points(np.column_stack([x, y])), {"height": height[:, None, None]}

    def batch(values=None):
        return next(kriger.batches([step], Workload(targets, joint=False), SILENT, values))

    [kriged] = batch(lambda sample: np.eye(len(sample))).krige(places, [columns], SILENT)
    sample, means = kriger.sample, np.tile(np.eye(7), period) / period
    cells = points_of(data, np.tile(x, period), np.tile(y, period), np.repeat(instants, 7))
    weights, noise = kriged.residuals[:, 0], np.diag(sample.noise(0.2))
    cross = weights @ model.matrix(sample.points, cells) @ means.T
    expected = means @ model.matrix(cells, cells) @ means.T - cross - cross.T
    expected += weights @ (model.matrix(sample.points, sample.points) + noise) @ weights.T

    found = StepErrors(batch(), 0).covariance(places, columns, SILENT)
    np.testing.assert_allclose(found, expected, atol=1e-6)
    np.testing.assert_allclose(found.diagonal(), kriged.gaussian()[1].ravel(), atol=1e-6)

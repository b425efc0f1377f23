from dataclasses import replace

import numpy as np
import pytest
from spacetime_kriging.core.covariance.classical import Metric
from spacetime_kriging.core.covariance.shapes import Exponential
from spacetime_kriging.core.fitting.settings import FitSettings
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.selection.fit import fit_model
from spacetime_kriging.core.validation.crossvalidation import cross_validate_refitting
from support.plain_kriging import stations

SETTINGS = FitSettings(method="ml", start=Model(Metric(9.0, 1e4, Exponential(4e4)), "days", 1.0))


def fit(data, progress):
    return fit_model(data, None, SETTINGS, progress)


@pytest.mark.parametrize("scheme", ["location", "forecast"])
def test_a_prediction_owes_nothing_to_its_own_observation_or_a_repeat_of_it(scheme):
    data = stations(10, 10, gaps=0)
    data = data.subset(np.append(np.arange(100), 57))
    spoilt = replace(data, values=data.values + 50 * (np.arange(101) == 100))
    before, after = (cross_validate_refitting(each, fit, scheme=scheme) for each in (data, spoilt))
    own = np.isin(before.source, [57, 100])
    assert before.refitted
    assert after.prediction[own] == pytest.approx(before.prediction[own], rel=1e-9)
    assert after.variance[own] == pytest.approx(before.variance[own], rel=1e-9)
    assert np.nanmax(after.variance / before.variance) > 2
    assert before.scores.count == (80 if scheme == "forecast" else 100)

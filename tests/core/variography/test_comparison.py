from dataclasses import replace

import numpy as np
from spacetime_kriging.core.chain.chain import Chain
from spacetime_kriging.core.covariance.classical import Metric, Separable
from spacetime_kriging.core.covariance.geometry import Anisotropy
from spacetime_kriging.core.covariance.shapes import Exponential
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.variography import VariogramSettings, model_values, sample_variogram
from support.plain_kriging import stations


def test_model_values_hold_the_nugget_and_the_errors_in_any_time_unit():
    data = stations(errors=True)
    variogram = sample_variogram(Chain(data, None, "days").sample)
    covariance = Separable(9.0, Exponential(4e4), Exponential(48.0))
    model = Model(covariance, "hours", nugget=1.0, measurement_error=0.5)
    shared = 9 * np.exp(-variogram.distance / 4e4 - variogram.time_lag / 2)
    expected = 10.5 + np.mean(data.errors**2) - shared
    np.testing.assert_allclose(model_values(model, variogram), expected)
    np.testing.assert_allclose(
        model_values(model, replace(variogram, estimator="covariogram")), shared
    )


def test_a_directional_variogram_sees_the_range_in_its_direction():
    sample, distance = Chain(stations(), None, "days").sample, np.array([1e4, 3e4])
    model = Model(Metric(1.0, 1.0, Exponential(4e4)), "days", anisotropy=Anisotropy(30.0, 0.5))
    for azimuth, reach in ((30.0, 4e4), (120.0, 2e4)):
        variogram = sample_variogram(sample, VariogramSettings(azimuth=azimuth, tolerance=0.01))
        found = model_values(model, variogram, distance, np.zeros(1))
        np.testing.assert_allclose(found, 1 - np.exp(-distance / reach), rtol=1e-6)

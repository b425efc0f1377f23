from dataclasses import replace

import numpy as np
import pytest
from spacetime_kriging.core.chain.settings import Mean
from spacetime_kriging.core.covariance.classical import Metric, Separable
from spacetime_kriging.core.covariance.dynamic import Dynamic
from spacetime_kriging.core.covariance.geometry import Anisotropy, Velocity
from spacetime_kriging.core.covariance.nested import Nested
from spacetime_kriging.core.covariance.parameters import Unit, parameters
from spacetime_kriging.core.covariance.shapes import (
    Autoregressive,
    Cauchy,
    Exponential,
    Gaussian,
    Spherical,
)
from spacetime_kriging.core.covariance.shapiro_botha import ShapiroBotha
from spacetime_kriging.core.covariance.spectral import CressieHuangGaussian
from spacetime_kriging.core.covariance.unbounded import Linear
from spacetime_kriging.core.data.timeaxis import Duration
from spacetime_kriging.core.errors import ModelError
from spacetime_kriging.core.model import describe
from spacetime_kriging.core.model.model import Model

MODEL = Model(Separable(4, Exponential(1000, 0.2), Spherical(5)), "days")


def test_the_parameters_apply_where_the_file_has_no_mean():
    assert MODEL.with_mean(Mean(known=3)).mean == Mean(known=3, transform="none")


def test_the_file_s_mean_stands_where_the_parameters_are_silent_or_agree():
    own = Mean(harmonics=1, period=Duration(1, "days"), covariates=("a", "b"), transform="log")
    model = replace(MODEL, mean=own)
    for asked in (Mean(), Mean(covariates=("b", "a")), Mean(period=Duration(24, "hours")), own):
        assert model.with_mean(asked).mean == own


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        (Mean(transform="log"), '"transform" set to none, but the parameters ask for log'),
        (Mean(covariates=("slope",)), "height, but the parameters ask for slope"),
        (Mean(known=0), '"known" set to none'),
    ],
)
def test_a_conflict_of_means_is_an_error(asked, message):
    with pytest.raises(ModelError, match=message):
        replace(MODEL, mean=Mean(covariates=("height",))).with_mean(asked)


def test_an_unbounded_variogram_refuses_a_known_mean():
    with pytest.raises(ModelError, match="simple kriging"):
        Model(Nested((MODEL.covariance, Linear(1, 1, 1))), "days").with_mean(Mean(known=0))


@pytest.mark.parametrize(
    ("covariance", "highest", "message"),
    [
        (Nested((CressieHuangGaussian(1, 1, 1, 1),)), 2, 'terms.0.dimension" is 2.*Fit the model'),
        (ShapiroBotha(1, 1, (1,), (1,), ((1,),)), 1, "on a line only"),
        (ShapiroBotha(2, 1, (1,), (1,), ((1,),)), 2, 'globe need 3 or "any"'),
        (Metric(1, 1, Spherical(1)), 2, "5000 km"),
    ],
)
def test_where_a_model_is_valid(covariance, highest, message):
    model = Model(covariance, "days")
    model.require_valid_in(highest)
    with pytest.raises(ModelError, match=message):
        model.require_valid_in(highest + 1, 2e7)


def test_a_three_dimensional_joint_shape_serves_a_region_of_the_globe():
    assert Model(Metric(1, 1, Spherical(1)), "days").require_valid_in(3, 1e6) is None


@pytest.mark.parametrize(
    ("marginal", "expected"),
    [
        (Exponential(7, 0.5), 7 * np.log(20)),
        (Gaussian(7), 7 * np.sqrt(np.log(20))),
        (Spherical(7), 7),
        (Cauchy(7), 7 * np.sqrt(19)),
        (Cauchy(7, decay=0.01), np.inf),
        (Autoregressive((0.0,), 2), 1.9),
    ],
)
def test_practical_ranges(marginal, expected):
    assert describe.practical_range(marginal) == pytest.approx(expected, rel=1e-6)


def test_words():
    model = replace(MODEL, nugget=0.25, anisotropy=Anisotropy(210, 0.5), velocity=Velocity(2500, 0))
    assert describe.summary(model) == (
        "Separable (space exponential, time spherical), nugget 0.25, anisotropic along 30°, "
        "drifting at 2.5 km/day towards 90°"
    )
    assert describe.practical_ranges(model)["covariance.time.range"] == 5
    assert describe.quantity(5.4321e-2, Unit.DURATION, "years") == "0.05432 years"
    nested = Model(Nested((Dynamic(1, Exponential(1), (0.5, 0.1)),)), "days")
    labels = [describe.parameter_label(found) for found in parameters(nested)]
    assert {"Term 1 space range", "Term 1 partial correlation 2", "Nugget"} < set(labels)

from dataclasses import replace

import numpy as np
import pytest
from spacetime_kriging.core.chain.settings import Mean
from spacetime_kriging.core.covariance.classical import Metric, Separable
from spacetime_kriging.core.covariance.shapes import Exponential, Matern
from spacetime_kriging.core.data.timeaxis import TimeAxis
from spacetime_kriging.core.fitting.settings import FitSettings
from spacetime_kriging.core.kriging.kriger import Kriger
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.selection.fit import fit_model
from spacetime_kriging.core.validation.crossvalidation import cross_validate, each_step_alone
from support.families import simulate
from support.plain_kriging import DAY, recording, scattered, stations
from support.samples import pm10


@pytest.mark.parametrize("covariates, most", [((), 6.07), (("altitude",), 5.50)])
def test_the_german_year_is_predicted_as_well_as_by_hand(covariates, most):
    model = fit_model(pm10(), Mean(covariates=covariates)).model
    result = cross_validate(pm10(), model)
    scores = result.scores
    # The stations' lasting levels cost 0.4% between the stations here, and gain 6% in their gaps.
    assert scores.rmse <= min(most, 1.005 * each_step_alone(result).scores.rmse)
    assert 0.93 <= scores.coverage <= 0.97


@pytest.mark.parametrize(
    "covariance",
    [
        Separable(4.0, Exponential(3e4, 0.2), Exponential(4.0)),
        Metric(4.0, 1e4, Matern(1.5e4, smoothness=2.5)),
    ],
)
def test_the_choice_predicts_new_data_nearly_as_well_as_the_truth(covariance):
    truth, rng = Model(covariance, "days", nugget=0.1), np.random.default_rng(0)
    progress, log = recording()
    fit = fit_model(simulate(truth, rng, 25, 30), progress=progress)
    new = simulate(truth, rng, 25, 20)
    for scheme in ("location", "time"):
        ours, best = (cross_validate(new, m, scheme=scheme).scores for m in (fit.model, truth))
        assert ours.crps < 1.04 * best.crps
    assert fit.choice in log
    assert [c.chosen for c in fit.candidates] == [True] + [False] * (len(fit.candidates) - 1)
    assert [c.score for c in fit.candidates] == sorted(c.score for c in fit.candidates)


def test_a_smooth_field_without_noise_is_interpolated_closely():
    def field(x, y, instants):
        return np.sin(x / 3e4 + instants / DAY / 4) * np.cos(y / 4e4)

    data, new = scattered(250), scattered(50, seed=1)
    data = replace(data, values=field(data.x, data.y, data.instants))
    found = Kriger(data, fit_model(data).model).at_points(new.x, new.y, new.instants)
    assert np.sqrt(np.mean((found.mean - field(new.x, new.y, new.instants)) ** 2)) < 0.02


def test_the_chosen_family_is_finished_by_the_method_asked_for():
    fit = fit_model(stations(), None, FitSettings(method="wls", fixed={"nugget": 0.5}))
    assert (fit.method, fit.model.nugget) == ("wls", 0.5)
    assert type(fit.model.covariance) is type(fit.candidates[0].model.covariance)


def awkward(name):
    data = stations(9, 31)
    day, rng = (data.instants - data.instants.min()) / DAY, np.random.default_rng(0)
    if name == "gaps between days":
        return data.subset(np.isin(day, [0, 1, 2, 10, 30]))
    if name == "two bursts":
        seconds = np.concatenate([np.arange(30.0), DAY + np.arange(30.0)])
        return replace(scattered(60), instants=seconds, axis=TimeAxis(True, "seconds"))
    if name == "two stations":
        return stations(2, 40)
    data, day = data.subset(day < 12), day[day < 12]
    return {
        "one dry day": replace(data, values=data.values * (day != 5)),
        "a line": replace(data, y=2 * data.x),
        "tight clusters": replace(data, x=data.x // 4e4 * 4e4 + data.x / 1e6, y=data.y / 1e6),
        "known errors": replace(data, errors=rng.uniform(0.1, 1, len(data))),
    }[name]


@pytest.mark.parametrize(
    "name",
    [
        "gaps between days",
        "two bursts",
        "two stations",
        "one dry day",
        "a line",
        "tight clusters",
        "known errors",
    ],
)
def test_awkward_layouts_get_honest_variances(name):
    data = awkward(name)
    scores = cross_validate(data, fit_model(data).model, scheme="observation").scores
    assert scores.count == len(data)
    assert 0.7 < scores.rms_zscore < 1.4

"""Trends, covariates and ill-posed systems, on every neighbourhood."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from spacetime_kriging.core.chain.chain import Chain
from spacetime_kriging.core.chain.settings import Mean
from spacetime_kriging.core.covariance.classical import Metric
from spacetime_kriging.core.covariance.parameters import Scales
from spacetime_kriging.core.covariance.registry import FAMILIES
from spacetime_kriging.core.covariance.shapes import Gaussian
from spacetime_kriging.core.data.steps import Step
from spacetime_kriging.core.data.timeaxis import Duration
from spacetime_kriging.core.errors import DataError
from spacetime_kriging.core.kriging.kriger import Kriger
from spacetime_kriging.core.kriging.neighbourhoods.settings import Neighbourhood
from spacetime_kriging.core.kriging.solvers.routes import factorise_all
from spacetime_kriging.core.kriging.solvers.solver import Workload
from spacetime_kriging.core.kriging.solvers.system import System
from spacetime_kriging.core.kriging.support import Places
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.progress import SILENT
from spacetime_kriging.core.report.fit import kriging_report
from support.plain_kriging import (
    COVARIANCES,
    DAY,
    START,
    assert_matches,
    plain_kriging,
    points_of,
    recording,
    somewhere,
    stations,
)

EVERYTHING = {
    "all": Neighbourhood("all"),
    "window": Neighbourhood("window", Duration(30, "days")),
    "nearest": Neighbourhood("nearest", max_points=500),
}
RICH = Mean(
    space_trend=2, time_trend=2, harmonics=1, period=Duration(7, "days"), covariates=("height",)
)


def rich_design(points, height):
    (x, y), t = (points.position - [45e4, 555e4]).T / 1e4, points.time - 12790
    angle = 2 * np.pi * points.time / 7
    return np.c_[x**0, x, y, x * x, x * y, y * y, t, t * t, np.cos(angle), np.sin(angle), height]


@pytest.mark.parametrize("hood", EVERYTHING.values(), ids=EVERYTHING)
@pytest.mark.parametrize("family", ["product_sum", "sum_metric"])
def test_universal_kriging_equals_a_plain_solve(family, hood):
    data, model = stations(16), Model(COVARIANCES[family], "days", 0.3, mean=RICH)
    (x, y), height = somewhere(100), np.linspace(0, 900, 100)
    step = Step(START + 3.5 * DAY)
    [found] = Kriger(data, model, hood).at_steps(x, y, [step], {"height": height})
    targets = points_of(data, x, y, step.instant)
    designs = rich_design(points_of(data), data.covariates["height"]), rich_design(targets, height)
    assert_matches(found, *plain_kriging(data, model, targets, *designs))


@pytest.mark.parametrize("count", [(12, 10), (25, 48)], ids=["dense", "kronecker"])
def test_coefficients_and_likelihood_equal_their_definitions(count):
    data = stations(*count)
    model = Model(COVARIANCES["product_sum"], "days", 0.3, mean=Mean(covariates=("height",)))
    sample = Chain(data, model.mean, "days").sample
    system = System(sample, factorise_all(sample, model))
    height, matrix = data.covariates["height"], model.matrix(points_of(data), points_of(data))
    design = np.c_[np.ones(len(data)), height - height.mean()]
    covariance = np.linalg.inv(design.T @ np.linalg.solve(matrix, design))
    beta = covariance @ design.T @ np.linalg.solve(matrix, data.values)
    found = system.coefficients()
    assert [each.name for each in found] == ["mean", "height"]
    assert [each.value for each in found] == pytest.approx(beta)
    assert [each.standard_error for each in found] == pytest.approx(np.sqrt(np.diag(covariance)))
    expected = stats.multivariate_normal(design @ beta, matrix).logpdf(data.values)
    assert system.log_likelihood() == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("kind", ["window", "nearest"])
def test_a_time_trend_with_one_day_of_neighbours_falls_back_and_says_so(kind):
    data = stations()
    data = replace(data, values=2 * (data.instants - START) / DAY)
    progress, log = recording()
    model = Model(COVARIANCES["metric"], "days", mean=Mean(time_trend=1))
    kriger = Kriger(data, model, Neighbourhood(kind, Duration(9, "hours")), progress)
    on_day, off_day = kriger.at_steps(
        *somewhere(20), [Step(START), Step(START + DAY / 4)], None, progress
    )
    np.testing.assert_allclose([on_day.mean, off_day.mean - 0.5], 0, atol=1e-9)
    assert any("For 20 of 40 predictions, the neighbours could not" in line for line in log)


@pytest.mark.parametrize(
    ("other", "words"),
    [(lambda h: 3 * h + 1, 'collinear with "height"'), (lambda h: h * 0 + 0.1, "constant")],
)
def test_useless_covariates_are_named(other, words):
    data = stations()
    data = replace(data, covariates={**data.covariates, "b": other(data.covariates["height"])})
    with pytest.raises(DataError, match=f'"b" is {words}'):
        Chain(data, Mean(covariates=("height", "b")), "days")


@pytest.mark.parametrize("hood", EVERYTHING.values(), ids=EVERYTHING)
def test_a_smooth_model_with_twin_points_stays_sane(hood):
    data = stations(8, 3, gaps=0)
    data.x[3:6], data.y[3:6] = data.x[0] + 0.02, data.y[0]
    progress, log = recording()
    kriger = Kriger(data, Model(Metric(9.0, 2e4, Gaussian(2e4)), "days"), hood, progress)
    [found] = kriger.at_steps(*somewhere(200), [Step(START + DAY)], None, progress)
    assert np.abs(found.mean - data.values.mean()).max() < 2 * np.ptp(data.values)
    assert any("hardly tell" in line for line in log)


@pytest.mark.parametrize("hood", EVERYTHING.values(), ids=EVERYTHING)
def test_repeats_with_errors_equal_keeping_them_all(hood):
    data = stations(errors=True)
    data = data.subset(np.r_[np.arange(len(data)), 0, 0, 7])
    data.values[-3:] += [4, -1, 2]
    data.errors[-3:] = [0.2, 2, 0.5]
    model = Model(COVARIANCES["separable"], "days", 0.4, 0.3)
    x, y = np.hstack([somewhere(5), [data.x[:1], data.y[:1]]])
    found = Kriger(data, model, hood).at_points(x, y, np.full(6, data.instants[0]))
    assert_matches(found, *plain_kriging(data, model, points_of(data, x, y, data.instants[0])))


@pytest.mark.parametrize("hood", EVERYTHING.values(), ids=EVERYTHING)
@pytest.mark.parametrize("family", FAMILIES)
def test_tight_clusters_give_no_negative_variance_before_clamping(family, hood):
    data = stations(12, 3, gaps=0)
    centre = np.arange(36) // 3 % 3 * 3
    x, y = (axis[centre] + (axis - axis.mean()) * 1e-5 for axis in (data.x, data.y))
    scales = Scales(9.0, 4e4, 2.5, step=1.0, centre=(x[0], y[0]), first_time=START / DAY)
    kriger = Kriger(replace(data, x=x, y=y), Model(FAMILIES[family].start(scales), "days"), hood)
    [batch] = kriger.batches([Step(START + DAY)], Workload(1000), SILENT)
    [found] = batch.krige(Places.points(np.c_[np.r_[x, x + 0.01], np.r_[y, y]]), [{}], SILENT)
    assert found.covariance.min() > -1e-10 * 9


def test_the_report_on_a_given_model_has_the_trend():
    data = stations()
    data = replace(data, values=0.25 * data.covariates["height"])
    model = Model(COVARIANCES["metric"], "days", 0.3, mean=Mean(covariates=("height",)))
    assert re.search(r"height</td>\s*<td[^>]*>0\.25<", kriging_report(Kriger(data, model), None))

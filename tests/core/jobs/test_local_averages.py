"""Cells, periods and zones under a transform, a local variance and censored zeros."""

import numpy as np
import pytest
from shapely.geometry import box
from spacetime_kriging.core.data.steps import Step
from spacetime_kriging.core.jobs.zones import krige_zones
from spacetime_kriging.core.kriging.kriger import Kriger
from spacetime_kriging.core.kriging.solvers.solver import Workload
from spacetime_kriging.core.kriging.support import Places
from spacetime_kriging.core.progress import SILENT
from spacetime_kriging.core.raster.polygons import Polygons
from support.fields import Truth, true_model

KINDS = {
    "episodes": (lambda v: v, {"local_variance": True}),
    "log": (lambda v: np.exp(v / 2), {"transform": "log", "local_variance": True}),
    "rain": (lambda v: np.maximum(v, 0) ** 2, {"transform": "square_root", "zeros": "censored"}),
}


@pytest.fixture(scope="module", params=KINDS)
def kriger(request):
    back, mean = KINDS[request.param]
    truth = Truth.draw(0, used=20, days=24)
    truth = truth.mapped(lambda values: back(values * np.where(truth.day % 12 < 4, 2, 0.8)))
    return Kriger(truth.read(), true_model(0.4 if request.param == "log" else 1.5, **mean))


def period(kriger, days):
    instants = np.unique(kriger.sample.instants)[:days].tolist()
    return Step(instants[0], tuple(instants) if days > 1 else ())


def squares(side, points):
    across = ((np.arange(points) + 0.5) / points - 0.5) * side
    offsets = np.stack(np.meshgrid(across, across), -1).reshape(-1, 2)
    centres = np.array([4e5, 55e5]) + np.random.default_rng(0).uniform(2e4, 8e4, (5, 1, 2))
    return Places(centres + offsets, np.full((5, points**2), points**-2.0))


def jointly(kriger, places, step):
    [batch] = kriger.batches([step], Workload(places.weights.size), SILENT)
    return batch.predict(places, [{}], SILENT)[0]


@pytest.mark.parametrize(("days", "points"), [(20, 1), (1, 4), (10, 4)])
def test_the_cheap_ways_agree_with_the_joint_distribution(kriger, days, points):
    places, step = squares(3e3, points), period(kriger, days)
    [found], exact = kriger.over(places, [step], [{}], SILENT), jointly(kriger, places, step)
    assert (np.abs(found.mean - exact.mean) < 0.02 * np.sqrt(exact.variance)).all()
    assert found.variance == pytest.approx(exact.variance, rel=0.15)


def test_an_average_weights_each_time_by_its_own_scale(kriger):
    places, step = squares(0, 1), period(kriger, 8)
    days = kriger.over(places, [Step(each) for each in step.period], [{}] * 8, SILENT)
    [kriged] = [each for _, _, each in kriger.in_parts(places, [step], [{}], SILENT)]
    covariance = kriged.gaussian()[1][0]
    correlation = covariance / np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))
    scores = np.random.default_rng(0).multivariate_normal(np.zeros(8), correlation, 100_000)
    means = np.mean([day.draw(z[:, None])[:, 0] for day, z in zip(days, scores.T)], axis=0)
    [found] = kriger.over(places, [step], [{}], SILENT)
    assert (found.mean[0], found.variance[0]) == pytest.approx(
        (means.mean(), means.var()), rel=0.03
    )


def test_a_zone_over_a_long_period_keeps_the_local_variance(kriger):
    zone, step = box(43e4, 553e4, 44e4, 554e4), period(kriger, 20)
    [found] = krige_zones(kriger, Polygons.of([zone], 32632), [step])
    places = squares(1e4, 6)[:1]
    places = Places(
        places.position - places.position.mean(axis=1) + [435e3, 5535e3], places.weights
    )
    exact = jointly(kriger, places, step)
    assert abs(found.mean - exact.mean) < 0.05 * np.sqrt(exact.variance)
    assert found.variance == pytest.approx(exact.variance, rel=0.3)

"""Neighbours that fade out: maps without edges, and variances that stay honest."""

from dataclasses import replace

import numpy as np
import pytest
from spacetime_kriging.core.chain.settings import Mean
from spacetime_kriging.core.covariance.classical import Metric, SumMetric
from spacetime_kriging.core.covariance.geometry import Velocity
from spacetime_kriging.core.covariance.shapes import Exponential
from spacetime_kriging.core.kriging.kriger import Kriger
from spacetime_kriging.core.kriging.neighbourhoods import widening
from spacetime_kriging.core.kriging.neighbourhoods.settings import Neighbourhood
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.validation.crossvalidation import cross_validate
from support.plain_kriging import (
    COVARIANCES,
    DAY,
    START,
    points_of,
    recording,
    scattered,
    somewhere,
    stations,
)

MODEL = Model(COVARIANCES["metric"], "days", 0.3)


def two_seas():
    """A warm and a cold one, with land between."""
    data = scattered(3000)
    data = data.subset(np.abs(data.x - 45e4) > 15e3)
    return replace(data, values=data.values + 10 * (data.x > 45e4))


def faded(data, model=MODEL, **settings):
    kriger = Kriger(data, model, Neighbourhood(**settings))
    assert kriger.plan.fading
    return kriger


def largest_jump(kriger, x, y, instants):
    """Between close targets along a line, in standard errors."""
    found = kriger.at_points(*np.broadcast_arrays(x, y, instants))
    deviation = np.sqrt(found.variance)
    return max((np.abs(np.diff(each)) / deviation[1:]).max() for each in (found.mean, deviation))


def test_there_is_no_edge_in_space_or_in_time():
    data, along = two_seas(), np.linspace(0, 1, 4000)
    across = 41e4 + 8e4 * along, 555e4, START + 5 * DAY
    through = 45.1e4, 555e4, START + (4 + 2 * along) * DAY
    nearest = Kriger(data, MODEL, Neighbourhood("nearest"))
    for line in (across, through):
        assert largest_jump(faded(data), *line) < 0.05 < largest_jump(nearest, *line)


def test_it_is_close_to_all_points_and_never_surer():
    data, targets = scattered(2000), (*somewhere(200), START + np.linspace(0, 10, 200) * DAY)
    found, exact = (
        k.at_points(*targets) for k in (faded(data), Kriger(data, MODEL, Neighbourhood("all")))
    )
    assert (found.variance >= exact.variance - 1e-9).all()
    assert np.mean(found.variance / exact.variance) < 1.04


@pytest.mark.parametrize(("x", "day"), [(42e4, 5), (45e4, 5), (42e4, 30), (9e5, 5)])
def test_the_variance_is_a_little_above_that_of_the_weights(x, day):
    data = two_seas()
    used = faded(data).explain(x, 555e4, START + day * DAY)
    ends = (used.x, x), (used.y, 555e4), (used.instants, START + day * DAY)
    points, errors = (
        points_of(data, *(np.append(*each) for each in ends)),
        np.append(used.weights, -1),
    )
    assert 1 <= used.variance / (errors @ MODEL.matrix(points, points) @ errors) < 1.25
    assert used.prediction == pytest.approx(used.weights @ used.values, rel=1e-9)


def test_an_observation_is_honoured():
    data = two_seas()
    found = faded(data).at_points(data.x[:50], data.y[:50], data.instants[:50])
    np.testing.assert_allclose(found.mean, data.values[:50], atol=1e-6)
    np.testing.assert_allclose(found.variance, 0, atol=1e-8)


@pytest.fixture
def large_network(monkeypatch):
    """Stations that count as too many for a window."""
    monkeypatch.setattr(widening, "LARGEST_WINDOW", 10)
    return stations(60, 40)


@pytest.mark.parametrize("scheme", ["location", "time", "gaps", "forecast"])
def test_no_row_that_is_left_out_is_used(large_network, scheme):
    day, is_here = (large_network.instants - START) / DAY, large_network.x == large_network.x[0]
    is_out = {"location": is_here, "time": day == 20, "forecast": day >= 20}.get(
        scheme, is_here & (day * 11 // 40 == 5)
    )
    found, spoilt = (
        cross_validate(
            replace(large_network, values=large_network.values + shift * is_out),
            MODEL,
            scheme=scheme,
        )
        for shift in (0, 50)
    )
    entries = (is_out & (day == 20))[found.source]
    assert "fade" in found.description and entries.any()
    np.testing.assert_allclose(spoilt.prediction[entries], found.prediction[entries], atol=1e-8)


def test_a_closed_station_of_a_large_network_is_not_forgotten(large_network):
    lasting = SumMetric(1.0, 100.0, 0.1, 15e3, Exponential(5e3), Exponential(2.0), Exponential(4e4))
    is_here = large_network.x == large_network.x[0]
    data = replace(large_network, values=large_network.values + 40 * is_here)
    data = data.subset(~is_here | (data.instants < START + 5 * DAY))
    target = large_network.x[:1], large_network.y[:1], np.array([START + 35 * DAY])
    assert faded(data, Model(lasting, "days", 0.3)).at_points(*target).mean[0] > 52


def test_a_lasting_and_a_shared_part_get_searches_of_their_own():
    parts = SumMetric(2.0, 6.0, 3.0, 15e3, Exponential(5e3), Exponential(0.3), Exponential(4e4))
    model, data = Model(parts, "days", 0.2), scattered(3600)
    assert len(faded(data, model).plan.fading) > len(faded(data).plan.fading) == 1
    assert Kriger(scattered(1600), model).plan.neighbourhood.kind == "all"


def test_a_forecast_looks_upwind():
    model = Model(Metric(9.0, 2e3, Exponential(2e4)), "days", 0.1, velocity=Velocity(2e4, 0.0))
    data, (x, y) = scattered(3600), somewhere(20)
    targets = np.maximum(x, 45e4), y, np.full(20, START + 12 * DAY)
    krigers = faded(data, model), Kriger(data, model, Neighbourhood("nearest", max_points=200))
    found, wide = (each.at_points(*targets).variance.mean() for each in krigers)
    assert found < 1.15 * wide


def test_a_spatial_trend_takes_all_points_where_they_fit():
    model = replace(MODEL, mean=Mean(space_trend=2))
    assert Kriger(scattered(1700), model).plan.neighbourhood.kind == "all"


def test_it_warns_where_many_more_neighbours_would_help():
    progress, log = recording()
    Kriger(scattered(3000), MODEL, progress=progress)
    assert "too many" not in " ".join(log)
    noisy = Model(Metric(1.0, 15e3, Exponential(5e5)), "days", measurement_error=10.0)
    Kriger(scattered(4000), noisy, progress=progress)
    assert "too many for the neighbourhood" in " ".join(log)

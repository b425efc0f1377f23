"""The automatic neighbourhood."""

from dataclasses import replace

import numpy as np
import pytest
from spacetime_kriging.core.chain.settings import Mean
from spacetime_kriging.core.data.steps import Step
from spacetime_kriging.core.data.timeaxis import Duration
from spacetime_kriging.core.errors import LimitError
from spacetime_kriging.core.kriging.kriger import Kriger
from spacetime_kriging.core.kriging.neighbourhoods.settings import Neighbourhood
from spacetime_kriging.core.model.file import read_model
from spacetime_kriging.core.model.model import Model
from support.plain_kriging import COVARIANCES, DAY, START, scattered, somewhere, stations
from support.samples import REFERENCE, pm10

METRIC = Model(COVARIANCES["sum_metric"], "days", 0.3)


@pytest.mark.parametrize(
    ("name", "standard_errors", "variance_ratio"),
    [("metric", 0.05, 1.005), ("sum_metric", 0.1, 1.01), ("product_sum", 0.1, 1.01)],
)
def test_it_stays_close_to_all_points(name, standard_errors, variance_ratio):
    data, model = pm10(days=40), read_model(REFERENCE / "models" / f"{name}.json")
    x, y = np.mgrid[35e4:85e4:12j, 535e4:600e4:12j].reshape(2, -1)
    steps = [Step(START + day * DAY) for day in (0, 12, 20.5, 31)]
    automatic = Kriger(data, model)
    assert automatic.plan.neighbourhood.kind in ("window", "all")  # both are seamless
    exact = Kriger(data, model, Neighbourhood("all")).at_steps(x, y, steps)
    found = automatic.at_steps(x, y, steps)
    gaps = [(a.mean - b.mean) / np.sqrt(b.variance) for a, b in zip(found, exact)]
    assert np.sqrt(np.mean(np.square(gaps))) < standard_errors
    assert np.mean([a.variance / b.variance for a, b in zip(found, exact)]) < variance_ratio


@pytest.mark.parametrize(
    ("data", "kind"),
    [(stations(), "all"), (stations(30, 200), "window"), (scattered(4000), "nearest")],
)
def test_it_suits_the_layout(data, kind):
    assert Kriger(data, METRIC).plan.neighbourhood.kind == kind


def test_an_automatic_window_reaches_across_gaps_and_beyond_the_data():
    data = stations(30, 300)
    data = data.subset(np.abs(data.instants - START - 150 * DAY) > 60 * DAY)
    steps = [Step(START + day * DAY) for day in (-50, 150, 400)]
    for found in Kriger(data, METRIC).at_steps(*somewhere(3), steps):
        assert np.isfinite(found.mean).all()


@pytest.mark.parametrize("data", [stations(30, 400), scattered(4000)], ids=["window", "nearest"])
def test_a_forecast_follows_the_cycle_of_all_the_data(data):
    period = np.ptp(data.instants) / 2
    noise = np.random.default_rng(0).normal(0, 0.5, len(data))
    data = replace(data, values=10 * np.sin(2 * np.pi * (data.instants - START) / period) + noise)
    mean = Mean(harmonics=1, period=Duration(period, "seconds"))
    kriger = Kriger(data, replace(METRIC, mean=mean))
    [found] = kriger.at_steps(*somewhere(5), [Step(START + 3.25 * period)])
    np.testing.assert_allclose(found.mean, 10, atol=0.6)
    assert found.variance.max() < 30


def test_a_window_on_scattered_times_is_wide_enough_too():
    data, place = scattered(2000), (*somewhere(30), np.full(30, START + 5 * DAY))
    window, exact = (Kriger(data, METRIC, Neighbourhood(kind)) for kind in ("window", "all"))
    assert window.at_points(*place).variance.mean() < 1.02 * exact.at_points(*place).variance.mean()


def test_all_points_beyond_memory_are_refused_at_once():
    with pytest.raises(LimitError, match=r"30,000 observations .* GB .* nearest"):
        Kriger(scattered(30_000), METRIC, Neighbourhood("all"))

"""Trends and cycles in time, with their uncertainty."""

import numpy as np
import pytest
from spacetime_kriging import core
from support.known_data import LOGS, PM10, PRODUCT_SUM, positive_pm10
from support.qgis_cases import (
    model_file,
)
from support.qgis_runs import (
    REFERENCE,
    run,
)
from support.samples import pm10


@pytest.mark.parametrize("scheme", ["location", "observation", "time", "forecast"])
@pytest.mark.parametrize("window", [None, 1], ids=["automatic", "too short for the trend"])
def test_the_trend_of_all_the_data_is_that_of_the_rows_that_remain(scheme, window):
    data = pm10(days=30)
    mean = core.Mean(time_trend=1, harmonics=1, period=core.Duration(12, "days"))
    model = core.read_model(REFERENCE / "models" / "metric.json").with_mean(mean)
    hood = core.Neighbourhood(
        "window" if window else "automatic", core.Duration(window or 2, "days")
    )
    found = core.cross_validate(data, model, neighbourhood=hood, scheme=scheme)
    for entry in (700, 1500):
        row = found.source[entry]
        place, lag = data.x == data.x[row], data.instants - data.instants[row]
        gone = {"location": place, "observation": place & (lag == 0), "time": lag == 0}
        rest = data.subset(~gone.get(scheme, lag >= 0))
        target = data.x[row], data.y[row], np.datetime64(int(data.instants[row]), "s")
        real = core.predict(rest, *target, model=model, neighbourhood=hood)
        assert found.prediction[entry] == pytest.approx(real.mean[0], rel=1e-7)
        # How the trend's columns are correlated is worked out once, for the whole network. For an
        # early forecast, whose past is far shorter than that, it errs on the safe side.
        most = 1.5 if (scheme, entry) == ("forecast", 700) else 1.05
        ratio = found.variance[entry] / real.variance[0]
        assert ratio == pytest.approx(1, rel=1e-7) if window else 0.95 < ratio < most


@pytest.mark.parametrize("mean", [core.Mean(time_trend=2), core.Mean(time_trend=1, harmonics=1)])
def test_the_error_of_a_trend_in_time_grows_as_with_all_points(mean):
    data, model = pm10(days=90), core.read_model(PRODUCT_SUM).with_mean(mean)
    times = ["2005-04-30", "2005-07-31", "2005-12-31"]
    automatic, exact = (
        core.predict(data, 6e5, 56e5, times, model=model, neighbourhood=hood).variance ** 0.5
        for hood in (
            core.Neighbourhood(),
            core.Neighbourhood("all"),
        )
    )
    # Least squares is a little less sure than the generalised kind, and never surer.
    assert np.all((automatic > 0.95 * exact) & (automatic < 1.5 * exact))
    assert exact[-1] > 5 * exact[0]


def test_a_cycle_fitted_to_the_first_few_days_does_not_swamp_a_forecasts_score():
    given = {"INPUT": positive_pm10("2005-03-01"), **PM10, "TRANSFORM": 1, "SCHEME": 4}
    given["MODEL"] = model_file(
        {**LOGS, "space": {"shape": "exponential", "range": 3e5}}, nugget=0.03
    )
    plain, cyclic = (run("crossvalidate", **given, HARMONICS=count) for count in (0, 1))
    assert cyclic["RMSE"] < 1.5 * plain["RMSE"]
    assert "for the trend or the standardising" in cyclic.warnings

"""Forecasts and maps from the past owe nothing to later rows."""

import numpy as np
import pytest
from support.qgis_cases import (
    krige,
    maps,
    model_file,
    network,
)
from support.qgis_runs import (
    column,
    run,
)


@pytest.mark.parametrize("refit", [False, True])
@pytest.mark.parametrize(
    "mean", [{"STANDARDISE": 4}, {"MEDIAN_POLISH": True}, {"HARMONICS": 1, "PERIOD": "20 days"}]
)
def test_a_forecast_owes_nothing_to_its_own_day_or_later_ones(mean, refit):
    data, options = network(16, 42), {"SCHEME": 4, "MODEL": model_file(), **mean}
    options |= {"REFIT": refit, "METHOD": int(refit), "OUTPUT": "TEMPORARY_OUTPUT"}
    before, after = (
        run("crossvalidate", **each.inputs(), **options)["OUTPUT"]
        for each in (data, data.but(value=data.value + 100 * (data.day >= 36)))
    )
    day = slice(16 * 36, 16 * 37)
    for name in ("prediction", "variance"):
        np.testing.assert_allclose(column(after, name)[day], column(before, name)[day], rtol=1e-7)


@pytest.mark.parametrize(
    "mean",
    [
        {"STANDARDISE": 2},
        {"MEDIAN_POLISH": True},
        {"HARMONICS": 1},
        {"TIME_TREND": 1, "NEIGHBOURHOOD": 2, "TIME_WINDOW": "12 hours"},
    ],
)
def test_maps_from_the_past_ignore_later_rows(mean):
    data = network(16, 42)
    times = {"START": "2005-02-12T06:00", "END": "2005-02-14T06:00", "STEP": "1 day"}
    before, after = (
        maps(krige(each.inputs(), PAST_ONLY=True, **times, **mean))
        for each in (data, data.but(value=data.value + 100 * (data.day > 17)))
    )
    assert np.isfinite(before).all()
    np.testing.assert_allclose(after, before, rtol=1e-6)

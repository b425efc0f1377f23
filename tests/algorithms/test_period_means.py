"""Means over months and longer."""

import numpy as np
import pytest
from support.known_data import LOGS, PM10, positive_pm10
from support.qgis_cases import (
    krige,
    model_file,
    names,
    network,
)
from support.qgis_runs import (
    GERMANY,
    column,
    memory_layer,
    raster,
    run,
)


def test_one_row_off_schedule_changes_no_other_month():
    data = network(6, 63)
    times = [f"{date}T00:00" for date in data.dates]
    moved = ["2005-01-28T06:00", *times[1:]]
    station = memory_layer([(data.x[3], data.y[3])])
    options = {"TARGETS": station, "STEP": "1 month", "PERIOD_MEAN": True, "MODEL": model_file()}
    found = run("krigepoints", **data.inputs(time=moved), **options)["OUTPUT"]
    own, months = data.value[3::6], np.array([date.month for date in data.dates[3::6]])
    assert column(found, "prediction")[1:] == pytest.approx(
        [own[months == m].mean() for m in (2, 3)]
    )
    assert names(krige(data.inputs(time=moved)))[:2] == ["2005-01-28", "2005-01-29"]


def test_a_long_mean_of_a_large_zone_under_the_log_is_the_mean_of_the_maps():
    layer, space = positive_pm10("2005-04-30"), {"shape": "exponential", "range": 3e5}
    model = model_file({**LOGS, "space": {**space, "nugget_share": 0.2}}, mean={"transform": "log"})
    given = {"INPUT": layer, **PM10, "MODEL": model}
    daily = raster(run("krige", **given, MASK=GERMANY, PIXEL_SIZE=15_000)["PREDICTION"])[0]
    whole = run("krigezones", **given, ZONES=GERMANY, STEP="4 months", PERIOD_MEAN=True)["OUTPUT"]
    assert column(whole, "prediction")[0] == pytest.approx(np.nanmean(daily), rel=0.003)

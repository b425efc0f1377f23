"""Non-detects, and wells that cluster on a plume, with only the three inputs set."""

import numpy as np
import pytest
from spacetime_kriging import core
from support.qgis_runs import column, csv_layer, csv_rows, memory_layer, raster, refusal, run
from support.samples import HARD_CASES

SITE = {"EXTENT": "500000,500400,5500000,5500400 [EPSG:32632]", "PIXEL_SIZE": 10}
FIELDS = {"VALUE_FIELD": "value", "TIME_FIELD": "date"}
TRUTHS = {
    "non_detects": lambda x, y: 0.2 + 800 * np.exp(-((x / 65) ** 2) - (y / 45) ** 2),
    "clustered_wells": lambda x, y: 800 * np.exp(-np.hypot(x / 25, y / 15)),
}


def krige(name, **parameters):
    return run("krige", INPUT=csv_layer(HARD_CASES / f"{name}.csv"), **FIELDS, **SITE, **parameters)


@pytest.mark.parametrize("name", TRUTHS)
def test_the_plume_is_mapped_where_it_is(name):
    result = krige(name)
    maps, x, y = raster(result["PREDICTION"])
    series = core.Series.open(result["OUTPUT"])
    fading = np.exp(-(series.instants - series.instants[0]) / 86400 / 900)[:, None, None]
    truth = fading * TRUTHS[name](x - 500180, y - 5500200)
    assert np.mean((maps > 5) != (truth > 5)) <= 0.05
    assert all(each.flat[mapped.argmax()] > 50 for mapped, each in zip(maps, truth))
    assert "Skipped" not in result.log and "The log of the values" in result.log


def test_a_chosen_log_keeps_the_mean_and_points_to_the_median():
    mean = krige("clustered_wells", TRANSFORM=1, QUANTILES="0.5")
    assert "STATISTIC" in mean.warnings
    median = krige("clustered_wells", MODEL=f"{mean['OUTPUT']}/model.json", STATISTIC=2)
    expected = raster(f"{mean['OUTPUT']}/quantile_0.5.vrt")[0]
    np.testing.assert_allclose(raster(median["PREDICTION"])[0], expected, rtol=1e-6)
    np.testing.assert_allclose(*(raster(each["VARIANCE"])[0] for each in (mean, median)), rtol=1e-6)
    assert "STATISTIC" not in median.warnings


def test_a_flag_field_says_what_text_does():
    rows = csv_rows(HARD_CASES / "non_detects.csv")[:90]
    places, dates = [(r["x"], r["y"]) for r in rows], [r["date"] for r in rows]
    numbers, flags = (
        [float(r["value"].split("<")[-1]) for r in rows],
        [int("<" in r["value"]) for r in rows],
    )

    def check(given=None, **columns):
        layer = memory_layer(places, date=dates, **columns)
        options = {"FAMILY": 2, "TRANSFORM": 1, "BELOW_LIMIT_FIELD": given}
        return run("crossvalidate", INPUT=layer, **FIELDS, **options, OUTPUT="TEMPORARY_OUTPUT")

    as_text = check(value=[r["value"] for r in rows])
    for other in (check(value=numbers, value_below=flags), check("nd", value=numbers, nd=flags)):
        assert other["CRPS"] == pytest.approx(as_text["CRPS"])
    observed, predicted, residual = (
        column(as_text["OUTPUT"], n) for n in ("observed", "prediction", "residual")
    )
    assert (clean := (observed == 1) & (predicted < 1)).any() and not residual[clean].any()
    assert "BELOW_LIMIT_FIELD" in refusal(check, "date", value=numbers)

import re
from pathlib import Path

from support.qgis_runs import REFERENCE, WIND, csv_layer, memory_layer, pm10_layer, run


def test_the_irish_wind_is_dependent_not_separable_and_drifts_east(tmp_path):
    layer = csv_layer(WIND, "lon", "lat", "EPSG:4326")
    result = run(
        "explore",
        INPUT=layer,
        VALUE_FIELD="knots",
        TIME_FIELD="date",
        TRANSFORM=2,
        HARMONICS=2,
        OUTPUT_REPORT=tmp_path / "report.html",
    )
    assert max(result["P_INDEPENDENCE"], result["P_SEPARABILITY"], result["P_SYMMETRY"]) < 0.01
    assert result["P_MODEL"] is None
    assert "towards the east" in result.log
    report = Path(result["OUTPUT_REPORT"]).read_text(encoding="utf-8")
    assert "towards the east" in report
    assert len(re.findall("<img", report)) == 7


def test_a_model_file_is_tested():
    model = REFERENCE / "models" / "metric.json"
    result = run("explore", INPUT=pm10_layer(), VALUE_FIELD="pm10", TIME_FIELD="date", MODEL=model)
    assert 0 < result["P_MODEL"] < 0.01
    assert result["P_SEPARABILITY"] is None
    assert "24 time steps" in result.log


def test_three_points_still_get_a_report(tmp_path):
    places = [(500e3, 5500e3), (509e3, 5500e3), (500e3, 5509e3)]
    layer = memory_layer(places, z=[1.0, 2.0, 4.0], t=[1, 1, 2])
    path = tmp_path / "report.html"
    result = run("explore", INPUT=layer, VALUE_FIELD="z", TIME_FIELD="t", OUTPUT_REPORT=path)
    assert not result.warnings
    assert path.read_text(encoding="utf-8").count(">Not tested</td>") == 4


def test_the_log_and_the_report_say_what_was_found_and_not_what_was_rejected(tmp_path):
    path = tmp_path / "report.html"
    given = {"INPUT": pm10_layer(), "VALUE_FIELD": "pm10", "TIME_FIELD": "date"}
    result = run("explore", **given, OUTPUT_REPORT=path)
    assert result["P_INDEPENDENCE"] <= 0.001
    assert "depend on their distance? Yes (p ≤ 0.001). The nearest places differ" in result.log
    for text in (result.log, path.read_text(encoding="utf-8")):
        assert "depend on their distance? Yes" in text
        assert not any(claim in text for claim in ("are independent", "is separable", "describes"))

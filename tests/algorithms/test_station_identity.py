"""A station stays one station when its coordinates change."""

from pathlib import Path

import numpy as np
import pytest
from support.qgis_cases import (
    GRID,
    krige_at,
    maps,
    model_file,
    network,
)
from support.qgis_runs import (
    column,
    csv_layer,
    csv_rows,
    memory_layer,
    run,
)
from support.samples import HARD_CASES


class TestStations:
    def inputs(self, name):
        layer = csv_layer(HARD_CASES / f"{name}.csv")
        return {"INPUT": layer, "VALUE_FIELD": "value", "TIME_FIELD": "date"}

    def test_named_stations_that_wander_are_not_told_to_be_named(self):
        fixed, rows = (csv_rows(HARD_CASES / f"gps_{name}.csv") for name in ("fixed", "jitter"))
        own = {name: [row[name] for row in rows] for name in ("date", "value")}
        layer = memory_layer([(r["x"], r["y"]) for r in rows], name=[r["x"] for r in fixed], **own)
        found = run(
            "variogram", **self.inputs("gps_jitter") | {"INPUT": layer}, STATION_FIELD="name"
        )
        assert "25 stations wander" in found.log and "STATION_FIELD" not in found.log

    def test_a_wandering_gps_changes_neither_scores_nor_maps(self):
        fixed, wandering = (self.inputs(name) for name in ("gps_fixed", "gps_jitter"))
        expected, found = (run("crossvalidate", **each) for each in (fixed, wandering))
        assert found["RMSE"] == pytest.approx(expected["RMSE"], rel=1e-3)
        assert found["RMSE"] == pytest.approx(3.2, abs=0.15)
        assert "25 stations wander" in found.log and "wander" not in expected.log
        one, other = (maps(run("krige", **each, **GRID, FAMILY=2)) for each in (fixed, wandering))
        np.testing.assert_allclose(other, one, rtol=2e-3)

    def test_a_target_at_one_of_its_fixes_is_at_the_station(self):
        row = csv_rows(HARD_CASES / "gps_jitter.csv")[40]
        place, model = [(row["x"], row["y"])], model_file(nugget=1)
        _, mean, variance = krige_at(self.inputs("gps_jitter"), place, [row["date"]], MODEL=model)
        assert (mean[0], variance[0]) == pytest.approx((float(row["value"]), 0))

    def test_a_named_station_is_left_out_whole_though_it_was_moved(self):
        data = network(8, 6)
        station = np.tile(list("ABCDEFGH"), 6)
        data = data.but(x=data.x + 3000 * ((station == "C") & (data.day > 2)))
        options = {"MODEL": model_file(), "OUTPUT": "TEMPORARY_OUTPUT"}
        inputs = data.inputs(name=[f"{each} " for each in station])
        result = run(
            "crossvalidate",
            **inputs,
            **options,
            STATION_FIELD="name",
            OUTPUT_REPORT="TEMPORARY_OUTPUT",
        )
        own = data[station == "C"]
        expected = krige_at(data[station != "C"].inputs(), zip(own.x, own.y), own.dates)[1]
        found = [f["prediction"] for f in result["OUTPUT"].getFeatures() if f["station"] == "C"]
        assert found == pytest.approx(expected)
        assert len(set(column(result["OUTPUT"], "location"))) == 8
        assert ">C</td>" in Path(result["OUTPUT_REPORT"]).read_text(encoding="utf-8")
        assert (
            len(set(column(run("crossvalidate", **inputs, **options)["OUTPUT"], "location"))) == 9
        )

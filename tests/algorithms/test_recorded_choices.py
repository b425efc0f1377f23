"""The automatic choices where they do not hold: beyond the stations, and on other data."""

import json
from pathlib import Path

import numpy as np
import pytest
from support.qgis_cases import SEPARABLE, krige, krige_at, maps, model_file, network, raster_file
from support.qgis_runs import refusal, run

DATA = network(15, 5)
SKEWED = np.round(np.exp((DATA.value - 20) / 2.5), 3)
HELD = "held at or just above zero"


def recorded(**mean):
    return model_file({**SEPARABLE, "sill": 1}, nugget=0.2, mean=mean)


def substituted(by):
    return [by if value < 0.8 else str(value) for value in SKEWED]


class TestTheFloorAtZero:
    HEIGHT = np.tile(np.linspace(0, 1200, 15), 5)

    def krige(self, summit=3000.0, **parameters):
        values = 10 - 0.0065 * self.HEIGHT + (DATA.value - 20) / 4
        assert values.min() > 0
        heights = np.full((1, 5, 5), 500.0)
        heights[0, 0, 0] = summit
        return krige(
            DATA.inputs(value=values, height=self.HEIGHT),
            **{"MODEL": None, **parameters},
            COVARIATE_FIELDS=["height"],
            COVARIATE_RASTERS=[raster_file(heights, 4e5, 56e5, 2e4)],
        )

    def test_it_is_counted_and_both_ways_out_work(self):
        first = self.krige()
        path = Path(first["OUTPUT"], "model.json")
        for floored in (first, self.krige(MODEL=path)):
            assert f"5 of 125 cells are {HELD}" in floored.warnings
        content = json.loads(path.read_text())
        del content["mean"]["non_negative"]
        for free in (self.krige(TRANSFORM=0), self.krige(MODEL=model_file(**content))):
            assert maps(free)[0, :, 0, 0].max() < -5 and HELD not in free.log

    def test_it_draws_no_warning_where_it_is_not_reached(self):
        assert HELD not in self.krige(summit=1000.0).log

    def test_nor_where_the_data_themselves_lie_on_it(self):
        inputs = DATA.inputs(value=np.maximum(DATA.value - 21, 0))
        assert HELD not in krige(inputs, MODEL=recorded(non_negative=True)).log


class TestAGuessedDetectionLimit:
    GUESSED, PLAIN = {"transform": "log", "detection_limit": 0.8}, {"transform": "log"}

    def test_it_leaves_exact_values_alone(self):
        inputs = DATA.inputs(value=SKEWED)
        found, plain = (krige(inputs, MODEL=recorded(**m)) for m in (self.GUESSED, self.PLAIN))
        np.testing.assert_array_equal(maps(found), maps(plain))
        assert f"({np.sum(SKEWED < 0.8)} rows) counts as exact" in found.log

    def test_a_pile_is_counted_and_scored_as_non_detects_are(self):
        half, text = (
            run("crossvalidate", **DATA.inputs(value=substituted(by)), MODEL=recorded(**mean))
            for by, mean in (("0.4", self.GUESSED), ("<0.8", self.PLAIN))
        )
        assert f"0.4, in {np.sum(SKEWED < 0.8)} rows, counts as a non-detect" in half.log
        for score in ("RMS_ZSCORE", "COVERAGE", "CRPS", "INTERVAL_SCORE", "RMSE"):
            assert half[score] == pytest.approx(text[score])

    def test_an_exact_value_beside_the_pile_stays_exact(self):
        inputs = DATA.inputs(value=["0.6", *substituted("0.4")[1:]])
        place, model = [(DATA.x[0], DATA.y[0])], recorded(**self.GUESSED)
        assert krige_at(inputs, place, DATA.dates[:1], MODEL=model)[1] == pytest.approx(0.6)


class TestAModelOfTheLog:
    def krige(self, first, **parameters):
        inputs = DATA.inputs(value=[first, *map(str, SKEWED[1:])])
        return krige(inputs, MODEL=recorded(transform="log"), **parameters)

    @pytest.mark.parametrize("zeros", [0, 2])
    def test_a_zero_is_a_non_detect(self, zeros):
        found = self.krige("0", ZEROS=zeros)
        assert "is 0 in 1 row" in found.warnings
        np.testing.assert_array_equal(maps(found), maps(self.krige(f"<{SKEWED[1:].min()}")))

    def test_a_negative_value_is_refused_with_advice_that_works(self):
        message = refusal(self.krige, "-1")
        assert "Missing values" in message and "square root" not in message
        assert np.isfinite(maps(self.krige("-1", MISSING_VALUES="-1"))).all()


@pytest.mark.parametrize(
    ("own", "asked", "word"),
    [("censored", 1, "large"), ("ordinary", 2, "small"), ("censored", 2, ""), ("censored", 0, "")],
)
def test_overruling_a_file_s_zeros_draws_a_warning(own, asked, word):
    inputs = DATA.inputs(value=np.maximum(DATA.value - 21, 0))
    warnings = krige(inputs, MODEL=recorded(zeros=own), ZEROS=asked).warnings
    assert (f"rests on that choice, so the variances may be far too {word}" in warnings) == bool(
        word
    )


@pytest.mark.parametrize("rows", [24, 75])
def test_a_local_variance_that_cannot_be_learnt_draws_a_warning(rows):
    inputs = {**DATA[:rows].inputs(), "MODEL": model_file(), "LOCAL_VARIANCE": 2}
    for result in (krige(inputs), run("crossvalidate", **inputs)):
        assert result.warnings.count("(LOCAL_VARIANCE) has no effect") == (rows < 30)

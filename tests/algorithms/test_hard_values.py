"""Missing, badly written, badly scaled and degenerate values."""

import re

import numpy as np
import pytest
from support.qgis_cases import krige, krige_at, maps, network
from support.qgis_runs import refusal

DATA = network()


def test_unusable_rows_are_as_if_deleted():
    data = DATA.but(value=np.r_[np.nan, np.inf, -np.inf, -9999, 1, 1, 1, 1, 0, DATA.value[9:]])
    values, times, places = data.value.tolist(), data.dates, list(zip(data.x, data.y))
    values[4] = times[5] = places[6] = None
    places[7] = "POINT EMPTY"
    result = krige(data.inputs(geometries=places, value=values, time=times), MISSING_VALUES="-9999")
    np.testing.assert_array_equal(maps(result), maps(krige(data[8:].inputs(), START="2005-01-29")))
    assert not np.array_equal(maps(result), maps(krige(data[9:].inputs())))
    assert result.warnings.splitlines() == [
        "Skipped 2 rows without a position.",
        'Skipped 1 row without a time in "time".',
        'Skipped 5 rows without a number in "value".',
    ]


def test_an_undeclared_code_draws_a_warning():
    result = krige(DATA.inputs(value=np.r_[-9999, DATA.value[1:]]))
    assert re.search("-9999 in 1 row.*MISSING_VALUES", result.warnings)


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["12.5", " 7 ", "1,234.5"], [12.5, 7, 1234.5]),
        (["3,5", " 7 ", "1.234,5"], [3.5, 7, 1234.5]),
    ],
)
def test_numbers_as_text(cells, numbers):
    result = krige(DATA[:6].inputs(value=[*cells, "NA", "", "broken"]))
    np.testing.assert_array_equal(
        maps(result), maps(krige(DATA[:3].inputs(value=map(float, numbers))))
    )
    assert "Skipped 2 rows without a number" in result.warnings
    assert re.search('Skipped 1 row where "value" cannot be read.*"broken"', result.warnings)


def test_an_ambiguous_comma_is_an_error_with_a_way_on():
    inputs = DATA[:2].inputs(value=["1,234", "2,500"])
    assert "Decimal separator" in refusal(krige, inputs)
    assert maps(krige(inputs, DECIMAL_SEPARATOR=1))[0].min() > 1234
    assert maps(krige(inputs, DECIMAL_SEPARATOR=2))[0].max() < 2.5


@pytest.mark.parametrize(
    ("length", "factor", "offset", "day"),
    [(1000, 1, 0, 1), (1, 1e-6, 0, 1), (1, 1, 1e6, 1), (1, 1, 0, 86400)],
)
def test_the_fit_does_not_depend_on_units(length, factor, offset, day):
    data = network(15, 8)

    def predicted(length, factor, offset, day):
        scaled = data.but(x=data.x * length, y=data.y * length, value=data.value * factor + offset)
        targets = list(zip(scaled.x + 5e3 * length, scaled.y)), (data.day + 0.3) * day
        inputs = scaled.inputs(None, time=data.day * day)
        _, mean, variance = krige_at(inputs, *targets, None, MODEL=None, FAMILY=2)
        return (mean - offset) / factor, variance / factor**2

    np.testing.assert_allclose(predicted(length, factor, offset, day), predicted(1, 1, 0, 1), 1e-3)


def test_all_values_equal():
    inputs = DATA.inputs(value=np.full(len(DATA), 7.0))
    np.testing.assert_allclose(maps(krige(inputs))[0], 7)
    fitted = krige(inputs, MODEL=None)
    np.testing.assert_allclose(maps(fitted)[0], 7)
    assert "All values are equal" in fitted.warnings


@pytest.mark.parametrize("options", [{}, {"TRANSFORM": 2}, {"STANDARDISE": 4}])
def test_one_dry_day_among_wet_ones(options):
    data = network(15, 6)
    inputs = data.inputs(value=np.where(data.day == 2, 0, data.value))
    mean = maps(krige(inputs, MODEL=None, FAMILY=2, **options))[0]
    assert np.isfinite(mean).all() and np.median(mean[2]) < 0.25 * np.median(mean[1])


def test_rain_that_is_mostly_zeros():
    data = network(25, 6)
    inputs = {**data.inputs(value=np.maximum(data.value - 22, 0) ** 2), "PIXEL_SIZE": 5000}
    assert maps(krige(inputs, MODEL=None, FAMILY=2, TRANSFORM=2))[0].min() >= 0
    plain = krige(inputs)
    below = (maps(plain)[0] < 0).sum()
    assert below and f"{below:,} are below the data's range" in plain.log
    assert "square root" in refusal(krige, inputs, TRANSFORM=1)


def test_a_field_that_is_not_there_or_holds_no_numbers():
    assert "Its fields are: time, value" in refusal(krige, DATA.inputs(), VALUE_FIELD="pm10")
    assert re.search(
        '"time" has no number.*2005-01-28', refusal(krige, DATA.inputs(), VALUE_FIELD="time")
    )


def test_maps_below_a_detection_limit_are_no_overshoot():
    data = network(25, 6)
    limit = round(float(np.median(data.value)), 1)
    cells = [f"<{limit}" if value < limit else str(value) for value in data.value]
    found = krige(data.inputs(value=cells), PIXEL_SIZE=5000)
    assert 0 < maps(found)[0].min() < limit
    assert not re.search(r"[1-9]0* are below the data's range", found.log)

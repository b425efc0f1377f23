import numpy as np
import pytest
from spacetime_kriging.core.data.crs import describe
from spacetime_kriging.core.data.table import read_observations
from spacetime_kriging.core.errors import Cancelled, DataError
from spacetime_kriging.core.progress import Progress


def read(values, x=None, times=None, **options):
    """The observations and the warnings."""
    warnings, count = [], len(values)
    x, times = x or range(count), times or ["2005-01-01"] * count
    options = {"crs": 32632, "progress": Progress(warn=warnings.append), **options}
    return read_observations(x, 5e6 + np.arange(count), times, values, **options), warnings


def test_each_skipped_row_is_counted_once_under_its_first_fault():
    observations, warnings = read(
        [None, "1", "lost", "-9999", "", "0", "6", "7"],
        x=[None, 1, 2, 3, 4, 5, 6, 7],
        times=["", "soon", *["2005-01-01"] * 6],
        covariates={"height": [1, 1, 1, 1, 1, 2, -9999, 3]},
        missing_values=[-9999],
    )
    assert observations.rows.tolist() == [5, 7]
    assert observations.values.tolist() == [0, 7]
    assert observations.covariates["height"].tolist() == [2, 3]
    assert warnings == [
        "Skipped 1 row without a position.",
        'Skipped 1 row where "time" cannot be read as a time (for example "soon").',
        'Skipped 2 rows without a number in "value".',
        'Skipped 1 row where "value" cannot be read as a number (for example "lost").',
        'Skipped 1 row without a number in "height".',
    ]


def test_a_code_stored_in_single_precision_is_matched():
    observations, _ = read(np.array([1, -999.9], np.float32), missing_values=[-999.9])
    assert observations.values.tolist() == [1]


@pytest.mark.parametrize(
    ("values", "suspect"),
    [
        ([3, 20, -9999], True),
        ([3, 20, -3.4e38], True),
        ([-2000, -999, 50], False),
        ([3, 999], False),
    ],
)
def test_undeclared_codes_draw_a_warning(values, suspect):
    observations, warnings = read(values)
    assert len(observations) == len(values)
    assert any("MISSING_VALUES" in warning for warning in warnings) == suspect


@pytest.mark.parametrize(
    ("values", "options", "cause"),
    [
        ([], {}, "no observations"),
        (["a", "b"], {}, 'Field "value" has no number.*"a", "b"'),
        ([1, 2], {"times": ["a", "b"]}, 'Field "time" has no time.*TIME_FORMAT'),
        ([1, 2], {"x": [None, np.nan]}, "No row has a position"),
        ([1, 2], {"errors": [1, -1]}, "no standard deviation"),
        ([1, 2], {"covariates": {"z": [1]}}, "differ in length"),
        ([1, 1e300], {}, "too large"),
        (np.ones((2, 2)), {}, "one entry for each observation"),
    ],
)
def test_unusable_columns(values, options, cause):
    with pytest.raises(DataError, match=cause):
        read(values, **options)


def test_web_mercator_is_read_on_the_globe_and_remembered():
    observations, _ = read([1, 2], x=[0, 111_319.49079], crs=3857)
    assert observations.x == pytest.approx([0, 1])
    assert observations.space.dimension == 3
    assert describe(observations.crs).web_mercator


@pytest.mark.parametrize(
    ("crs", "x", "y", "warning"),
    [
        (32632, 5e5, 6e6, ""),
        (32632, 9.5, 50.1, "assign EPSG:4326"),
        (3395, 1e6, 8_362_698, "1.99 times their true length"),
        ('LOCAL_CS["mine",UNIT["foot",0.3048],AXIS["x",EAST],AXIS["y",NORTH]]', 500, 500, ""),
    ],
)
def test_a_crs_that_does_not_suit_the_points_draws_a_warning(crs, x, y, warning):
    warnings = []
    read_observations([x], [y], [1], [1], crs=crs, progress=Progress(warn=warnings.append))
    assert [warning in each for each in warnings] == ([True] if warning else [])


def test_numbers_that_look_like_dates_draw_a_warning():
    assert '"excel"' in read([1, 2], times=[38380, 38381])[1][0]
    assert not read([1, 2], times=[380, 381])[1]


def test_reading_can_be_cancelled():
    with pytest.raises(Cancelled):
        read([1, 2], progress=Progress(is_cancelled=lambda: True))

"""Data and models that make the kriging system singular, or nearly so."""

import datetime

import numpy as np
import pytest
from spacetime_kriging.core.covariance.parameters import Scales
from spacetime_kriging.core.covariance.registry import FAMILIES
from spacetime_kriging.core.model.file import write_model
from spacetime_kriging.core.model.model import Model
from support.qgis_cases import (
    FIRST_DAY,
    SEPARABLE,
    krige,
    krige_at,
    maps,
    model_file,
    network,
    scratch,
)
from support.qgis_runs import refusal

GAUSSIAN = {**SEPARABLE, "space": {"shape": "gaussian", "range": 40_000}}


def with_first_row_twice(shift=0.0):
    data = network()[np.r_[0, 0:40]]
    data.value[:2] = 10, 14
    data.x[0] += shift
    return data


def test_repeats_are_merged_and_counted():
    data = with_first_row_twice()
    result, mean, variance = krige_at(data.inputs(), [(data.x[0], data.y[0])], [FIRST_DAY])
    assert (mean[0], variance[0]) == pytest.approx((12, 0), abs=1e-9)
    assert "1 " in next(line for line in result.log.splitlines() if "repeat" in line)


def test_with_a_measurement_error_both_repeats_count():
    """The same as two points that are too close to tell apart, and so are not merged."""
    target = [(450_000, 5_550_000)], [FIRST_DAY]
    repeated, apart = (
        krige_at(
            with_first_row_twice(shift).inputs(), *target, MODEL=model_file(measurement_error=2)
        )
        for shift in (0, 1e-4)
    )
    np.testing.assert_allclose(repeated[1:], apart[1:], rtol=1e-7)


@pytest.mark.parametrize("neighbourhood", [1, 2, 3])
def test_a_gaussian_shape_with_two_very_close_points(neighbourhood):
    data = with_first_row_twice(shift=0.04)
    result = krige(data.inputs(), MODEL=model_file(GAUSSIAN), NEIGHBOURHOOD=neighbourhood)
    mean, variance = maps(result)
    spread = np.ptp(data.value)
    assert data.value.min() - 2 * spread < mean.min() < mean.max() < data.value.max() + 2 * spread
    assert variance.min() >= 0 and variance.max() < 20
    assert "hardly tell" in result.warnings


@pytest.mark.parametrize("neighbourhood", [1, 3])
def test_a_sum_model_on_stations(neighbourhood):
    sills = {"family": "sum", "space_sill": 5, "time_sill": 4}
    model = model_file({**sills, "space": SEPARABLE["space"], "time": SEPARABLE["time"]})
    result = krige(network(8, 5).inputs(), MODEL=model, NEIGHBOURHOOD=neighbourhood)
    assert np.all(np.abs(maps(result)[0] - 20) < 15)
    assert "sum model" in result.warnings


@pytest.mark.parametrize("family", FAMILIES)
def test_three_tight_clusters(family):
    data = network(12, 3)
    cluster = np.arange(len(data)) % 3
    x, y = (axis[cluster] + (axis - axis.mean()) * 1e-5 for axis in (data.x, data.y))
    first = (FIRST_DAY - datetime.date(1970, 1, 1)).days
    scales = Scales(9.0, 40_000.0, 2.5, 2, step=1.0, centre=(x[0], y[0]), first_time=first)
    path = scratch("model.json")
    write_model(Model(FAMILIES[family].start(scales), "days"), path)
    targets = [*zip(x + 0.01, y), *zip(data.x, data.y)], data.dates * 2
    _, mean, variance = krige_at(data.but(x=x, y=y).inputs(), *targets, MODEL=path)
    assert np.isfinite(mean).all() and (variance >= 0).all()
    assert np.abs(mean - 20).max() < 200


@pytest.mark.parametrize(
    ("neighbourhood", "report"),
    [
        (0, "trend in time is taken from all the data"),
        (2, "could not determine the whole trend"),
        (3, "could not determine the whole trend"),
    ],
)
def test_a_time_trend_with_all_neighbours_on_one_day(neighbourhood, report):
    morning = {"START": "2005-01-30T06:00", "END": "2005-01-30T06:00", "TIME_WINDOW": "8 hours"}
    result = krige(network().inputs(), TIME_TREND=1, NEIGHBOURHOOD=neighbourhood, **morning)
    assert np.all(np.abs(maps(result)[0] - 20) < 10)
    assert report in result.log


SPARSE = {
    "five points": network()[[0, 9, 18, 27, 36]],
    "one point": network()[:1],
    "one station": network(1, 30),
    "one time": network(40, 1),
    "collinear": network(10, 6).but(y=np.full(60, 5.55e6)),
}


@pytest.mark.parametrize("case", SPARSE)
def test_sparse_data_can_be_kriged_with_a_model(case):
    result = krige(SPARSE[case].inputs(), NEIGHBOURHOOD=3, MAX_POINTS=100, EXTENT=None)
    assert np.isfinite(maps(result)).all()


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("five points", "too few for a reliable model"),
        ("one station", "from one place"),
        ("one time", "from one time"),
        ("collinear", ""),
    ],
)
def test_sparse_data_get_a_fit_and_are_told_what_is_lacking(case, words):
    result = krige(SPARSE[case].inputs(), MODEL=None)
    assert np.isfinite(maps(result)).all()
    assert words in result.warnings if words else not result.warnings


def test_one_point_gets_no_fit():
    assert "too few" in refusal(krige, SPARSE["one point"].inputs(), MODEL=None)


def test_a_plane_cannot_be_fitted_to_collinear_stations():
    assert "trend" in refusal(krige, SPARSE["collinear"].inputs(), SPACE_TREND=1)


def test_too_few_neighbours_give_counted_nodata():
    result = krige(network().inputs(), RADIUS=15_000, MIN_POINTS=3)
    empty = int(np.isnan(maps(result)[0]).sum())
    assert 0 < empty < 125
    assert f"{empty} of 125 cells have too few neighbours" in result.warnings

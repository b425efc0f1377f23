"""Folds that are too many, too small, or whose rows have large errors."""

from dataclasses import replace

import numpy as np
import pytest
from spacetime_kriging import core
from spacetime_kriging.core.validation import folds
from support.combinations import FIRST, cases
from support.plain_chain import plain_prediction
from support.plain_kriging import recording

PLAIN = cases(1)[0].but(polish=False)


def validate(case, table, scheme, **options):
    hood = case.neighbourhood
    return core.cross_validate(
        table.read(), case.model, neighbourhood=hood, scheme=scheme, **options
    )


def test_too_many_groups_are_dealt_into_folds_that_are_really_removed(monkeypatch):
    monkeypatch.setattr(folds, "MOST_FOLDS", 50)
    monkeypatch.setattr(folds, "_FEWER_FOLDS", 7)
    case, (progress, log) = PLAIN.but(standardise="month"), recording()
    found = validate(case, case.table, "observation", progress=progress)
    assert any("dealt into 7 folds" in line for line in log)
    rest = case.table[np.delete(found.source, slice(3, None, 7))]
    plain = plain_prediction(case, rest, case.table[found.source[[80]]])
    assert (found.prediction[80], found.variance[80]) == pytest.approx(plain.moments())


def test_of_too_many_pasts_some_are_scored_exactly(monkeypatch):
    case, (progress, log) = PLAIN.but(polish=True), recording()
    every = validate(case, case.table, "forecast")
    monkeypatch.setattr(folds, "MOST_FOLDS", 10)
    monkeypatch.setattr(folds, "_MOST_SOLVED_FOLDS", 6)
    some = validate(case, case.table, "forecast", progress=progress)
    scored = np.isfinite(some.prediction)
    assert any("20 different pasts" in line for line in log)
    assert 5 <= len(np.unique(some.instants[scored])) <= 6
    np.testing.assert_allclose(some.prediction[scored], every.prediction[scored])


def test_a_past_too_short_for_the_trend_gives_no_value_and_says_so():
    case, (progress, log) = PLAIN.but(trend="harmonic", past_only=True), recording()
    times = FIRST + np.array([5, 10]).astype("timedelta64[D]")  # after two steps, and after three
    options = {"model": case.model, "neighbourhood": case.neighbourhood, "progress": progress}
    found = core.predict(case.table.read(), 45e4, 555e4, times, **options)
    assert np.isnan(found.mean).tolist() == np.isnan(found.variance).tolist() == [True, False]
    assert any("1 of 2 predictions got no value because the observations" in line for line in log)


def test_z_scores_of_readings_with_large_errors_are_centred_under_the_log():
    case, random = PLAIN.but(transform="log"), np.random.default_rng(0)
    table = case.table
    # The truth is constant, and the model says that it nearly is.
    readings = 20 * random.gamma(1 / 0.5**2, 0.5**2, len(table))
    table = replace(table, value=readings, error=np.full(len(table), 10.0))
    model = case.model
    model = replace(model, covariance=replace(model.covariance, sill=1e-4), nugget=0.0)
    found = core.cross_validate(table.read(), model, neighbourhood=case.neighbourhood)
    # Left as they are, the logs would lie a quarter of a deviation low.
    assert abs(found.zscore.mean()) < 0.1
    assert found.prediction.mean() == pytest.approx(readings.mean(), rel=0.04)


def test_the_mean_of_repeats_has_its_share_of_the_measurement_error():
    case = PLAIN.but(repeats=True, model_error=0.3)
    found = validate(case, case.table, "location")
    counts = np.bincount(found.observations.network.row_of)
    entry = counts.argmax()
    row = case.table[found.source[[entry]]]
    plain = plain_prediction(case, case.table[case.table.x != row.x], row)
    assert counts[entry] > 1
    assert found.variance[entry] == pytest.approx(plain.moments(0.3 * case.sill / counts[entry])[1])

"""What holds of predictions and cross-validations under every combination of options."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from spacetime_kriging import core
from spacetime_kriging.core.model.file import model_from_json
from support.combinations import DAY, STEP, cases, targets, with_field_stages
from support.plain_chain import plain_prediction

SCHEMES = ("location", "observation", "time", "forecast")


def each_case(count, seed, more=0):
    return pytest.mark.parametrize(
        "case", cases(count, seed) + with_field_stages(more, seed), ids=str
    )


def tolerance(case):
    """Dense solves agree to 1e-7. With errors, only a log or a square root gives the readings back
    exactly as levels. The others miss by under 1%, in errors that are a tenth of the variance."""
    return 1e-3 if case.errors and case.transform not in ("none", "log", "square_root") else 1e-7


def left_out(table, row, scheme):
    same_place, same_time = table.x == table.x[row], table.day == table.day[row]
    later = table.day >= table.day[row]
    return dict(zip(SCHEMES, (same_place, same_place & same_time, same_time, later)))[scheme]


def validate(case, table, scheme):
    hood = case.neighbourhood
    return core.cross_validate(table.read(), case.model, neighbourhood=hood, scheme=scheme)


@each_case(60, seed=0)
def test_a_plain_implementation_gives_the_same_distribution(case):
    # Ten places at one time are solved as a step, and the others one by one.
    wanted = targets([14], each=10)
    wanted = replace(wanted, day=np.r_[wanted.day[:8], 7 * STEP + 1, 18 * STEP])
    found = case.predict(case.table, wanted)
    for index in (0, 8, 9):
        plain = plain_prediction(case, case.table, wanted[[index]])
        upper = plain.inverse(plain.centre[0] + stats.norm.ppf(0.9) * plain.covariance[0, 0] ** 0.5)
        own = [found.mean, found.variance, found.quantile(0.9), found.exceedance(upper)]
        assert np.array(own)[:, index] == pytest.approx(
            [*plain.moments(), upper, 0.1], rel=tolerance(case)
        )


@each_case(48, seed=1)
def test_cross_validation_equals_really_removing_the_rows(case):
    table, scheme = case.table, SCHEMES[case.seed % 4]
    found = validate(case, table, scheme)
    for entry in np.linspace(len(found.source) // 2, len(found.source) - 1, 4).astype(int):
        row = found.source[entry]
        plain = plain_prediction(case, table[~left_out(table, row, scheme)], table[[row]])
        own = table[left_out(table, row, "observation")]
        shared = case.model_error * case.sill * plain.scale[0] ** 2 / len(own)
        mean, variance = plain.moments(shared)
        assert found.prediction[entry] == pytest.approx(mean, rel=tolerance(case))
        if len(own) > 1 and (case.errors or case.model_error):
            continue
        stated = own.error[0] ** 2 if case.errors else 0.0
        assert found.observed[entry] == pytest.approx(own.value.mean())
        assert found.variance[entry] == pytest.approx(variance + stated, rel=tolerance(case))
        # To first order in the error, which is a tenth of the value.
        reach = (plain.forward(mean + stated**0.5) - plain.forward(mean - stated**0.5)) / 2
        deviation = np.sqrt(plain.covariance[0, 0] + shared + reach**2)
        score = (plain.forward(own.value.mean()) - plain.centre[0]) / deviation
        assert found.zscore[entry] == pytest.approx(
            score, abs=0.05 * (1 + abs(score)) if case.errors else 1e-6
        )


@each_case(24, seed=2, more=8)
def test_changing_a_left_out_value_changes_no_prediction_of_it(case):
    table, scheme = case.table, SCHEMES[case.seed % 4]
    before = validate(case, table, scheme)
    entry = 2 * len(before.source) // 3
    gone = left_out(table, before.source[entry], scheme)
    after = validate(case, replace(table, value=np.where(gone, 95, table.value)), scheme)
    for name in ("prediction", "variance"):
        assert getattr(after, name)[entry] == pytest.approx(getattr(before, name)[entry], rel=1e-9)
    assert after.observed[entry] == pytest.approx(95)


@each_case(24, seed=3, more=6)
def test_changing_a_later_value_changes_no_prediction_from_the_past(case):
    case, table = case.but(past_only=True), case.table
    changed = replace(table, value=np.where(table.day > 9 * STEP, 95, table.value))
    for wanted in (targets([DAY, 5, 9], each=9), targets([DAY, 5, 9 + DAY], each=1)):
        before, after = (case.predict(each, wanted) for each in (table, changed))
        np.testing.assert_allclose(after.mean, before.mean, rtol=1e-9)
        np.testing.assert_allclose(after.variance, before.variance, rtol=1e-9)
        assert np.isfinite(before.mean[-1])


@each_case(24, seed=4, more=6)
def test_the_order_of_the_rows_and_the_unit_do_not_matter(case):
    table, wanted = case.table, targets([8, 15 + DAY])
    before = case.predict(table, wanted)
    after = case.predict(table[np.random.default_rng(0).permutation(len(table))], wanted)
    np.testing.assert_allclose([after.mean, after.variance], [before.mean, before.variance], 1e-10)
    powers = {"none": 2, "square_root": 1, "log": 0}
    # A model's measurement error weighs repeats against stated errors before any standardising.
    mixes_scales = case.standardise != "none" and case.model_error and case.errors and case.repeats
    if case.transform in powers and case.known is None and not mixes_scales:
        unit = 1000.0 ** (powers[case.transform] * (case.standardise == "none"))
        error = None if table.error is None else 1000 * table.error
        model = model_from_json(json.dumps(case.file(unit)))
        after = case.predict(
            replace(
                table,
                value=1000 * table.value,
                error=error,
                limit=case.limit and 1000 * table.limit,
            ),
            wanted,
            model,
        )
        np.testing.assert_allclose(after.mean, 1e3 * before.mean, rtol=1e-7)
        np.testing.assert_allclose(after.variance, 1e6 * before.variance, rtol=1e-7)

"""The automatic choices, on fields whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from spacetime_kriging import core
from spacetime_kriging.core.chain.chain import Chain
from spacetime_kriging.core.selection.transform import log_is_usual
from support.fields import FIRST, Truth, inside, interval_score, rmse, true_model
from support.plain_kriging import recording

RELEASED = core.Mean(transform="none", zeros="ordinary", local_variance=False)


@pytest.mark.parametrize("level", [0.0, 4.5, 100.0])
def test_gaussian_data_get_no_transform_and_lose_nothing(level):
    truth = Truth.draw(int(level), used=25, days=30).mapped(lambda values: values + level)
    model, plain = (
        core.fit(truth.read()),
        core.fit(truth.read(), mean=RELEASED, fixed={"measurement_error": 0}),
    )
    assert model.mean.transform == "none" and model.mean.zeros != "censored"
    found, before = (truth.predict(truth.read(), each) for each in (model, plain))
    for score in (rmse, interval_score):
        assert score(found, truth.held()) < 1.01 * score(before, truth.held())


@pytest.mark.parametrize(
    ("back", "name"),
    [(lambda v: np.exp(0.8 * v), "log"), (lambda v: (v + 3.5) ** 2, "square_root")],
)
def test_the_true_transform_is_found_whatever_the_unit(back, name):
    for unit in (1e-6, 1e3):
        truth = Truth.draw(1, used=25, days=26).mapped(
            lambda values, unit=unit: unit * back(values)
        )
        model = core.fit(truth.read())
        assert (model.mean.transform, model.mean.statistic) == (name, "automatic")


def test_what_cannot_be_negative_is_never_predicted_so():
    truth = Truth.draw(2, used=15, days=10).mapped(lambda values: values - values.min() + 0.01)
    model = core.fit(truth.read())
    found = truth.predict(truth.read(), model)
    assert found.quantile(1e-9).min() == 0 < found.mean.min()


@pytest.mark.parametrize(
    "options", [{"family": "separable"}, {"fixed": {"nugget": 0.1}}, {"mean": core.Mean(known=1)}]
)
def test_nothing_is_chosen_where_the_model_is_not(options):
    model = core.fit(Truth.draw(3, used=12, days=8).mapped(np.exp).read(), **options)
    assert model.mean == core.Mean(transform="none", known=model.mean.known)
    assert model.inflation == 1 and model.anisotropy is None


@pytest.mark.parametrize("squeeze", [1.0, 4.0])
def test_anisotropy_is_fitted_only_where_there_is_some(squeeze):
    model = core.fit(Truth.draw(4, used=50, days=14, squeeze=squeeze).read())
    found = model.anisotropy
    assert ("anisotropy" in model.fit["reasons"]) == (squeeze > 1)
    if squeeze == 1:
        assert found is None
    else:
        assert abs(found.azimuth - 90) < 15 and 0.15 < found.ratio < 0.4


def with_height(slope):
    truth = Truth.draw(5, used=40, days=16)
    height, noise = np.random.default_rng(0).normal(size=(2, 60))
    return truth.mapped(lambda values: values + slope(truth.day) * height), height, noise


def test_a_covariate_that_does_not_help_is_dropped_and_may_be_given_again():
    truth, height, noise = with_height(lambda day: 1.0)
    data, mean = truth.read(noise=noise, height=height), core.Mean(covariates=("noise", "height"))
    model = core.fit(data, mean=mean)
    assert (model.mean.covariates, model.mean.varying) == (("height",), ())
    assert '"noise" did not help' in model.fit["reasons"]
    assert model.with_mean(mean) == model


def test_a_coefficient_that_changes_with_time_is_followed():
    truth, height, _ = with_height(lambda day: 1.0 + np.sin(2.0 * day))
    data, mean = truth.read(height=height), core.Mean(covariates=("height",))
    model, fixed = core.fit(data, mean=mean), core.fit(data, mean=mean, family="separable")
    assert model.mean.varying == ("height",)
    found, before = (truth.predict(data, each, height=height) for each in (model, fixed))
    assert rmse(found, truth.held()) < 0.8 * rmse(before, truth.held())
    assert 0.91 < inside(found, truth.held()).mean() < 0.98


def test_the_log_names_an_unused_field_that_would_help():
    truth, height, noise = with_height(lambda day: 1.0)
    progress, log = recording()
    fields = {"height": height, "noise": noise, "east": truth.x, "index": 2 * truth.values}
    core.fit(truth.read(**fields), progress=progress)
    assert [line.split('"')[1] for line in log if "would lower" in line] == ["height"]


def test_intervals_from_small_samples_allow_for_the_fit():
    covered = []
    for seed in range(25):
        truth = Truth.draw(seed, used=7, days=4, held=40)
        model = core.fit(truth.read())
        models = model, replace(model, inflation=1.0)
        covered.append(
            [inside(truth.predict(truth.read(), m), truth.held()).mean() for m in models]
        )
    widened, plain = np.mean(covered, axis=0)
    # The coverage of one sample varies by about 0.08, so that of 25 by 0.016.
    assert plain < widened == pytest.approx(0.95, abs=0.03)


@pytest.mark.parametrize(
    "back",
    [
        lambda v: 1.0 * (v > 0.5),
        lambda v: 100 + 5 * np.maximum(v + 0.5, 0),
        lambda v: np.ceil(np.exp(1.5 * v)),
    ],
    ids=["presence", "a base level", "counts from one"],
)
def test_a_true_floor_is_not_censored(back):
    mean = core.fit(Truth.draw(6, used=15, days=8).mapped(back).read()).mean
    assert mean.detection_limit is None and mean.zeros != "censored"


def test_a_site_that_is_nearly_clean_is_not_mapped_as_doubtful():
    truth = Truth.draw(7, used=20, days=8).mapped(np.exp)
    limit = np.sort(truth.data(truth.values))[-4]
    progress, log = recording()
    model = core.fit(truth.read(limit), progress=progress)
    # Four of 160 rows exceed it, and the upper end of that share's 95% interval is 0.063.
    assert truth.predict(truth.read(limit), model).exceedance(limit).mean() < 0.063
    assert any("All but 4" in line for line in log)


@pytest.mark.parametrize("share", [0.3, 0.6])
@pytest.mark.parametrize("is_skewed", [False, True])
def test_non_detects_alone_do_not_make_the_log_usual(share, is_skewed):
    for seed in range(10):
        truth = Truth.draw(seed, used=25, days=12)
        truth = truth.mapped(np.exp if is_skewed else lambda values: 20 + 4 * values)
        data = truth.read(np.quantile(truth.data(truth.values), share))
        assert log_is_usual(Chain(data, None, "days").sample) == is_skewed


def test_a_log_that_only_holds_its_own_is_not_said_to_be_better():
    truth = Truth.draw(1, used=8, days=3).mapped(lambda values: np.exp(2 * values))
    model = core.fit(truth.read(np.sort(truth.data(truth.values))[-8]))
    assert model.mean.transform == "log"
    assert "does not clearly better predict" in model.fit["reasons"]


def test_zeros_that_are_not_there_are_not_counted():
    data = Truth.draw(8, used=10, days=5).mapped(np.exp).read()
    reasons = core.fit(data, mean=core.Mean(zeros="censored")).fit["reasons"]
    assert "no zero to take" in reasons and "0% of them" not in reasons


def test_rows_that_lack_a_dropped_covariate_are_used_if_they_were_kept():
    truth = Truth.draw(1, used=12, days=6, held=0)
    junk = np.random.default_rng(0).normal(size=truth.values.shape)
    junk[:, :3] = np.nan
    columns = [truth.data(each) for each in (truth.x, truth.y, FIRST + truth.day, truth.values)]
    data = core.read_observations(
        *columns, crs=32632, covariates={"junk": truth.data(junk)}, keep_incomplete=True
    )
    model = core.fit(data, mean=core.Mean(covariates=("junk",)))
    assert model.mean.dropped == ["junk"]
    assert core.cross_validate(data, model).scores.count == 12 * 6
    assert core.cross_validate(data, true_model(covariates=["junk"])).scores.count == 9 * 6

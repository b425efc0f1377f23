"""Fitting a cokriging model and a vertical scale, scored on places that the fit never saw."""

import json
from dataclasses import replace

import numpy as np
import pytest
from spacetime_kriging import core
from spacetime_kriging.core.model.file import model_from_json, model_to_json
from support.plain_cokriging import CASES
from support.sensors import FIRST, Town, field

SEEDS = range(3)


@pytest.fixture(scope="module")
def towns():
    """Each with the scores of the stations alone."""
    found = [Town.draw(seed) for seed in SEEDS]
    return [(town, town.scores(town.read(), None)) for town in found]


def pooled(scores):
    rmse, coverage = np.array(scores).T
    return np.sqrt(np.mean(rmse**2)), coverage.mean()


def test_eighty_biased_sensors_beside_ten_stations_cut_the_errors_with_honest_intervals(towns):
    rmse, coverage = pooled([town.scores(town.read("sensor"), None) for town, _ in towns])
    assert rmse <= 0.7 * pooled([alone for _, alone in towns])[0]
    assert 0.92 <= coverage <= 0.98


def test_a_useless_variable_costs_under_two_per_cent(towns):
    rmse, _ = pooled([town.scores(town.read("useless"), None) for town, _ in towns])
    assert rmse <= 1.02 * pooled([alone for _, alone in towns])[0]


def test_the_fit_says_which_variable_helped_and_its_file_serves_the_same_data(towns):
    town, _ = towns[0]
    data = town.read("useless", "sensor")
    model = core.fit(data)
    assert [each.field for each in model.secondary] == ["sensor"] and model.unused == ("useless",)
    assert '"useless" did not help' in model.fit["links"] and '"sensor" helps' in model.fit["links"]
    again = model_from_json(model_to_json(model))
    assert again == model and json.loads(model_to_json(model))["format_version"] == 2
    assert town.scores(data, again) == town.scores(town.read("sensor"), model)
    refitted = core.fit(data, start=again)
    assert len(refitted.secondary) == 1 and refitted.unused == ("useless",)


def test_sensors_show_a_lasting_pattern_that_the_stations_do_not_unless_the_family_is_chosen(towns):
    town, _ = towns[0]
    assert core.fit(town.read()).covariance.family == "separable"
    model = core.fit(town.read("sensor"))
    lasting, passing = model.covariance.space_sill, model.covariance.joint_sill
    assert 0.1 < lasting / (lasting + passing) < 0.6  # of a true 0.3
    assert "becomes product-sum" in model.fit["choice"]
    assert core.fit(town.read("sensor"), family="separable").covariance.family == "separable"


def test_one_day_cannot_show_what_lasts():
    model = core.fit(Town.draw(0, stations=30, days=1).read("sensor"))
    assert model.secondary and model.covariance.family == "separable"


def test_the_unit_and_the_sign_of_a_secondary_variable_do_not_matter():
    town = Town.draw(5, sensors=25, days=12)
    turned = replace(town, sensor=-1e6 * town.sensor)
    plain, other = (
        each.scores(data, core.fit(data, family="separable", mean=core.Mean(transform="none")))
        for each in (town, turned)
        for data in [each.read("sensor")]
    )
    assert other[0] == pytest.approx(plain[0], rel=0.01)


def test_an_analyte_that_is_sampled_often_fills_in_one_that_is_sampled_seldom():
    random = np.random.default_rng(0)
    x, y = random.uniform(0, 1e5, (2, 15))
    truth = field(random, x, y, 60, memory=4.0)
    often = np.exp(truth + 0.3 * field(random, x, y, 60) + 0.1 * random.normal(size=truth.shape))
    x, y, day = (each.ravel() for each in np.broadcast_arrays(x, y, np.arange(60)[:, None]))
    seldom, between = np.where(day % 10 == 0, truth.ravel(), np.nan), day % 10 == 5
    errors = []
    for secondary in (None, {"often": often.ravel()}):
        data = core.read_observations(x, y, FIRST + day, seldom, secondary=secondary)
        model = core.fit(data)
        found = core.predict(data, x[between], y[between], FIRST + day[between], model=model)
        errors.append(found.mean - truth.ravel()[between])
    assert model.secondary[0].mean.transform == "log"
    assert np.std(errors[1]) < 0.5 * np.std(errors[0])
    assert 0.88 <= np.mean(np.abs(errors[1]) < 1.96 * np.sqrt(found.variance)) <= 0.995


def test_a_start_keeps_its_variables_and_what_is_fixed():
    lake = CASES["both"]
    start = replace(lake.model(), fixed=("secondary.0.nugget", "vertical.scale"))
    model = core.fit(lake.read(lake.rows()), start=start)
    [other] = model.secondary
    assert (other.nugget, other.scale, model.vertical.scale) == (0.5, 0.01, 2500.0)
    assert other.weights != start.secondary[0].weights and {*model.fixed} == {*start.fixed}


def profiles(seed, stretch, places=20, days=8, levels=(0.0, 3.0, 6.0, 12.0, 20.0)):
    """A field in which a metre of depth counts as `stretch` metres, on a lapse of 0.3."""
    random = np.random.default_rng(seed)
    x, y = np.repeat(random.uniform(0, 5e3, (2, places)), len(levels), axis=1)
    depth = np.tile(levels, places)
    position = np.column_stack([x, y, stretch * depth])
    space = np.exp(-np.linalg.norm(position[:, None] - position, axis=2) / 2e3)
    time = np.exp(-np.abs(np.arange(days)[:, None] - np.arange(days)) / 2)
    values = np.linalg.cholesky(time) @ random.normal(size=(days, len(x)))
    values = values @ np.linalg.cholesky(space).T + 20 - 0.3 * depth
    dates = FIRST + np.arange(days)[:, None]
    return [each.ravel() for each in np.broadcast_arrays(x, y, dates, values, depth)]


@pytest.mark.parametrize("stretch", [30.0, 300.0])
def test_the_vertical_scale_and_trend_are_found_and_an_unseen_level_is_covered(stretch):
    *columns, depth = profiles(0, stretch)
    seen, own = depth != 6, {"depth": depth[depth != 6]}
    data = core.read_observations(*(c[seen] for c in columns), covariates=own, vertical="depth")
    model = core.fit(data)
    assert model.vertical.scale == pytest.approx(stretch, rel=0.35)
    slope = model.fit["coefficients"][-1]
    assert slope["name"] == "depth" and abs(slope["value"] + 0.3) < 3 * slope["standard_error"]
    *place, truth = (each[~seen] for each in columns)
    found = core.predict(data, *place, model=model, covariates={"depth": 6})
    assert 0.88 <= np.mean(np.abs(found.mean - truth) < 1.96 * np.sqrt(found.variance)) <= 0.995


@pytest.mark.parametrize(("stretch", "is_used"), [(150.0, True), (0.0, False)])
def test_altitude_joins_the_distance_only_where_that_predicts_better(stretch, is_used):
    random = np.random.default_rng(0)
    x, y, altitude = random.uniform(0, 1, (3, 50)) * [[1e5], [1e5], [1000]]
    position = np.column_stack([x, y, stretch * altitude])
    space = np.exp(-np.linalg.norm(position[:, None] - position, axis=2) / 8e4)
    values = random.normal(size=(12, 50)) @ np.linalg.cholesky(space).T - 0.006 * altitude
    dates = FIRST + np.arange(12)[:, None]
    *columns, altitude = (
        each.ravel() for each in np.broadcast_arrays(x, y, dates, values, altitude)
    )
    data = core.read_observations(*columns, covariates={"altitude": altitude})
    model = core.fit(data, mean=core.Mean(covariates=("altitude",)))
    assert (model.vertical is not None) == is_used
    assert ("counts as distance too" in model.fit["reasons"]) == is_used
    assert 0.92 < core.cross_validate(data, model).scores.coverage < 0.98


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda m: m["secondary"][0].update(weights=[[1, 2]]), "has 3 parts"),
        (lambda m: m["secondary"][0].update(weights=[[1], [1]]), "it needs 1"),
        (lambda m: m["secondary"][0].update(scale=0), "above 0"),
        (lambda m: m["secondary"].append(m["secondary"][0]), "twice"),
        (lambda m: m["vertical"].update(scale=-1), "vertical.scale"),
        (lambda m: m["vertical"].update(field="height"), "mean.covariates"),
    ],
)
def test_a_faulty_model_file_is_refused_by_its_key(change, words):
    content = json.loads(model_to_json(CASES["both"].model()))
    change(content)
    with pytest.raises(core.KrigingError, match=words):
        model_from_json(json.dumps(content))

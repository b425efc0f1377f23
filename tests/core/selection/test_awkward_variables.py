"""Secondary variables and profiles as they come: copies, bad readings, gaps and wandering fixes."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from spacetime_kriging import core
from spacetime_kriging.core.covariance.mixtures import MaLinear
from spacetime_kriging.core.kriging.kriger import Kriger
from spacetime_kriging.core.report.cokriging import help_of_others
from spacetime_kriging.core.validation.crossvalidation import cross_validate_refitting
from support.plain_cokriging import CASES
from support.sensors import FIRST, Town, field

TOWN = Town.draw(1, stations=8, sensors=16, days=8, held=5)
X, Y, DATES, REFERENCE, SENSOR = TOWN.columns(slice(24), TOWN.reference, TOWN.sensor)
TARGETS = TOWN.columns(TOWN.held)


def read(values=REFERENCE, **secondary):
    return core.read_observations(X, Y, DATES, values, crs=32632, secondary=secondary)


def warnings_of(function, *arguments, **options):
    found = []
    function(*arguments, **options, progress=core.Progress(warn=found.append))
    return "\n".join(found)


def test_a_family_whose_bounds_depend_on_its_parameters_can_be_cokriged():
    model = core.fit(read(sensor=SENSOR), family="ma_linear")
    assert isinstance(model.covariance, MaLinear) and model.secondary[0].weights[0][0] > 0.5
    own = replace(model.secondary[0], covariance=model.covariance)
    again = core.fit(read(sensor=SENSOR), start=replace(model, secondary=(own,)))
    assert again.secondary[0].covariance.weight != own.covariance.weight


def test_a_copy_in_another_unit_is_left_out_even_under_a_chosen_family():
    plain = core.fit(read(sensor=SENSOR), family="separable")
    data = read(copy=REFERENCE, sensor=SENSOR, converted=np.round(1.88 * SENSOR + 3, 1))
    model = core.fit(data, family="separable")
    assert model.unused == ("copy", "converted") and model.secondary == plain.secondary
    assert '"converted" only repeats "sensor"' in model.fit["links"]


def test_a_reading_that_the_transform_cannot_take_is_skipped_and_its_variable_named():
    skewed = np.exp(SENSOR / 5)
    faulty, without = skewed.copy(), skewed.copy()
    faulty[10], without[10] = -1e6, np.nan
    model = core.fit(read(sensor=faulty), family="separable")
    assert model.secondary[0].mean.transform == "log"
    found, expected = (
        core.predict(read(sensor=each), *TARGETS, model=model) for each in (faulty, without)
    )
    np.testing.assert_allclose(found.mean, expected.mean, rtol=1e-9)
    said = warnings_of(core.predict, read(sensor=faulty), *TARGETS, model=model)
    assert 'Skipped 1 row of the secondary variable "sensor"' in said
    assert said.startswith('For the secondary variable "sensor": ')


def test_the_placeholder_for_a_constant_value_serves_its_own_data():
    data = read(0 * REFERENCE + 3, sensor=SENSOR)
    np.testing.assert_allclose(core.predict(data, *TARGETS, model=core.fit(data)).mean, 3)


@pytest.mark.parametrize(
    ("flags", "words"),
    [({"sensor": np.isfinite(SENSOR)}, "SECONDARY_FIELDS"), ({"sensr": SENSOR < 30}, '"sensr"')],
)
def test_flags_that_cannot_serve_are_refused(flags, words):
    with pytest.raises(core.KrigingError, match=words):
        core.read_observations(
            X, Y, DATES, REFERENCE, secondary={"sensor": SENSOR}, secondary_below=flags
        )


def test_fixing_a_secondary_parameter_is_refused_with_a_way_on():
    with pytest.raises(core.KrigingError, match='under "fixed" in a model file'):
        core.fit(read(sensor=SENSOR), family="separable", fixed={"secondary.0.nugget": 1})


def test_altitude_that_the_sensors_lack_stays_out_of_the_distance():
    random = np.random.default_rng(0)
    x, y, altitude = random.uniform(0, 1, (3, 60)) * [[1e5], [1e5], [1000]]
    position = np.column_stack([x, y, 150 * altitude])
    space = np.exp(-np.linalg.norm(position[:, None] - position, axis=2) / 8e4)
    values = random.normal(size=(5, 60)) @ np.linalg.cholesky(space).T - 0.006 * altitude
    columns = x, y, FIRST + np.arange(5)[:, None], values, altitude, np.arange(60) >= 50
    *place, values, altitude, is_sensor = (a.ravel() for a in np.broadcast_arrays(*columns))
    sensor, gaps = np.where(is_sensor, values, np.nan), np.where(is_sensor, np.nan, 0)
    own = {"covariates": {"altitude": altitude + gaps}, "secondary": {"sensor": sensor}}
    data = core.read_observations(*place, values + gaps, **own)
    mean = core.Mean(covariates=("altitude",))
    assert core.fit(replace(data, secondary=()), mean=mean).vertical is not None
    assert core.fit(data, mean=mean).vertical is None


@pytest.mark.parametrize("scheme", ["location", "blocks", "observation"])
def test_a_refit_sees_no_variable_where_the_scheme_leaves_all_out(scheme):
    lake, shared = CASES["cokriging"], []
    data = lake.read(lake.rows())
    both = np.intersect1d(data.x, data.secondary[0].x)

    def fit(seen, _):
        shared.append([np.isin(both, each.x).tolist() for each in (seen, *seen.secondary)])
        assert scheme != "observation" or len(seen.secondary[0]) == len(data.secondary[0])
        return SimpleNamespace(model=lake.model(), warnings=())

    cross_validate_refitting(data, fit, scheme=scheme)
    assert all(value == other for value, other in shared)
    assert np.all(shared) == (scheme == "observation")


def test_one_wild_row_does_not_decide_whether_the_other_variables_help():
    def scored(rmse, crps):
        return SimpleNamespace(
            models=[(CASES["cokriging"].model(), None)],
            scheme="location",
            scores_beside=lambda _: SimpleNamespace(rmse=rmse, crps=crps),
        )

    assert "no clear difference" in help_of_others(scored(14, 2.4), scored(6, 2.5))
    assert "raises the errors by 50%" in help_of_others(scored(9, 3), scored(6, 2.5))


def visits(levels):
    """Of 12 stations on 8 days, with one fix of a wandering GPS at each visit."""
    random = np.random.default_rng(0)
    x, y = random.uniform(0, 5e3, (2, 12, 1, 1)) + 3 * random.normal(size=(2, 12, 8, 1))
    columns = x, y, FIRST + np.arange(8)[:, None], np.arange(float(levels))
    *place, depth = (each.ravel() for each in np.broadcast_arrays(*columns))
    return place, random.normal(size=len(depth)), depth


def test_profiles_under_a_wandering_gps_are_one_station():
    place, values, depth = visits(6)
    data = core.read_observations(*place, values, covariates={"depth": depth}, vertical="depth")
    assert len(np.unique(data.network.station_of)) == 12 and len(data.network.sites) == 72


def test_a_wandering_station_is_at_one_place_for_all_its_variables():
    place, values, _ = visits(1)
    seldom = np.where(np.arange(len(values)) % 2, values, np.nan)
    data = core.read_observations(*place, seldom, secondary={"other": values})
    sites = Kriger(data, CASES["cokriging"].model()).sample.sites
    assert len(sites) == 24 and len(np.unique(sites, axis=0)) == 12


def test_a_model_of_a_lone_profile_is_checked_level_by_level():
    depth = np.arange(25.0)
    values = np.sin(depth / 2) + 0.2 * np.random.default_rng(0).normal(size=25)
    own = {"covariates": {"depth": depth}}
    data = core.read_observations(
        0 * depth, 0 * depth, [FIRST] * 25, values, vertical="depth", **own
    )
    model = core.fit(data, family="metric")
    said = warnings_of(core.predict, data, 0, 0, FIRST, model=model, covariates={"depth": 2.5})
    assert "does not suit" not in said


def thermocline(family):
    """The errors at places held back, under the family and under a smooth shape."""
    random = np.random.default_rng(0)
    x, y = random.uniform(0, 5e3, (2, 20))
    middle = 12 + field(random, x, y, 3, reach=3e3)[..., None]
    depth = np.arange(0.0, 30, 2)
    values = 5 + 10 / (1 + np.exp((depth - middle) / 1.5))
    values = values + 0.05 * random.normal(size=values.shape)
    days, is_held = FIRST + np.arange(3)[:, None, None], np.arange(20)[:, None] >= 8
    columns = np.broadcast_arrays(x[:, None], y[:, None], days, values, depth, is_held)
    (*seen, depth), (*place, truth, level) = (
        [each[rows] for each in columns[:-1]] for rows in (~columns[-1], columns[-1])
    )
    data = core.read_observations(*seen, covariates={"depth": depth}, vertical="depth")
    for options in ({"family": family}, {"family": "metric", "fixed": {"joint.smoothness": 3}}):
        model = core.fit(data, **options)
        found = core.predict(data, *place, model=model, covariates={"depth": level})
        yield np.sqrt(np.mean((found.mean - truth) ** 2))


@pytest.mark.parametrize("family", ["metric", "automatic"])
def test_smooth_profiles_do_not_make_the_map_between_them_overshoot(family):
    chosen, smooth = thermocline(family)
    assert chosen < 0.9 * smooth

"""Each declared family all the way: fitted from nothing, saved, reloaded and kriged."""

from dataclasses import replace

import numpy as np
import pytest
from spacetime_kriging.core.covariance.parameters import parameters, with_values
from spacetime_kriging.core.covariance.registry import FAMILIES
from spacetime_kriging.core.data.steps import Step
from spacetime_kriging.core.data.timeaxis import Duration
from spacetime_kriging.core.fitting.settings import FitSettings
from spacetime_kriging.core.kriging.kriger import Kriger
from spacetime_kriging.core.kriging.neighbourhoods.settings import Neighbourhood
from spacetime_kriging.core.model.file import read_model, write_model
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.selection.fit import fit_model
from support.families import (
    DAY,
    FIRST_DAY,
    GLOBE,
    PLANE,
    divergence,
    random_model,
    random_places,
    scales_in,
    simulate,
)
from support.plain_kriging import assert_matches, plain_kriging, points_of


@pytest.fixture(scope="module", params=FAMILIES)
def case(request, tmp_path_factory):
    """A true model, data simulated from it, and the fitted model as read from its file."""
    rng, scales = np.random.default_rng(3), scales_in(PLANE)
    start = FAMILIES[request.param].start(replace(scales, distance=2e4))
    moved = {found.path: found.value * rng.uniform(0.6, 1.3) for found in parameters(start)}
    truth = Model(with_values(start, moved), "days", nugget=0.4)
    observations = simulate(truth, rng, sites=22, days=16, first_day=FIRST_DAY - 3)
    path = tmp_path_factory.mktemp("models") / "model.json"
    write_model(fit_model(observations, settings=FitSettings(request.param)).model, path)
    return truth, observations, read_model(path)


def test_a_fit_recovers_the_covariance(case):
    truth, observations, fitted = case
    assert fitted.covariance.family == truth.covariance.family
    # Chance alone costs about half a unit for each parameter. Doubling the variance costs 34.
    assert divergence(truth, fitted, observations) < 17


def assert_plain(observations, model, neighbourhood, reach):
    """Compare maps with plain kriging from the rows within `reach` days, at and between days."""
    x, y = random_places(np.random.default_rng(0), 40, observations.space)
    x[0], y[0] = observations.x[0], observations.y[0]
    instants = (FIRST_DAY + np.array([4, 5.5])) * DAY
    maps = Kriger(observations, model, neighbourhood).at_steps(x, y, [Step(t) for t in instants])
    for instant, found in zip(instants, maps):
        near = observations.subset(np.abs(observations.instants - instant) <= reach * DAY)
        assert_matches(found, *plain_kriging(near, model, points_of(near, x, y, instant)), 1e-7)


def test_all_points_and_a_window_equal_plain_kriging(case):
    _, observations, fitted = case
    # A fit may leave no nugget, and then two correct solves differ by more than rounding.
    model = replace(fitted, nugget=max(fitted.nugget, 0.01))
    assert_plain(observations, model, Neighbourhood("all"), np.inf)
    assert_plain(observations, model, Neighbourhood("window", Duration(2, "days")), 2)


def test_the_nearest_points_equal_plain_kriging(case):
    _, observations, fitted = case
    model = replace(fitted, nugget=max(fitted.nugget, 0.01))
    kriger = Kriger(observations, model, Neighbourhood("nearest", max_points=20))
    for x, y, day in ((3e4, 6e4, 4), (9e4, 1e4, 5.5)):
        instant = (FIRST_DAY + day) * DAY
        used = kriger.explain(x, y, instant)
        near = replace(observations, x=used.x, y=used.y, instants=used.instants, values=used.values)
        assert len(near) == 20
        expected = plain_kriging(near, model, points_of(near, x, y, instant))
        assert_matches(kriger.at_points([x], [y], [instant]), *expected, 1e-7)


@pytest.mark.parametrize("kind", ["automatic", "window", "nearest"])
def test_kriging_is_exact_at_the_data(case, kind):
    truth, observations, _ = case
    some = observations.subset(slice(100, 140))
    kriger = Kriger(observations, truth, Neighbourhood(kind))
    assert_matches(kriger.at_points(some.x, some.y, some.instants), some.values, np.zeros((40, 40)))


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("space", [PLANE, GLOBE], ids=["plane", "globe"])
def test_anisotropy_and_velocity_on_any_family(family, space):
    rng = np.random.default_rng(5)
    model = replace(random_model(FAMILIES[family], rng, space, geometry=1), nugget=0.5)
    observations = simulate(model, rng, sites=8, days=8)
    assert_plain(observations, model, Neighbourhood("window", Duration(2, "days")), 2)


@pytest.mark.parametrize("family", FAMILIES)
def test_three_tight_clusters_give_finite_answers(family):
    rng = np.random.default_rng(6)
    model = Model(FAMILIES[family].start(scales_in(PLANE)), "days")
    observations = simulate(replace(model, nugget=0.1), rng, sites=12, days=5)
    cluster = np.arange(60) % 3
    x, y = 3e4 * cluster + 1e-6 * observations.x, 4e4 * (cluster == 1) + 1e-6 * observations.y
    kriger = Kriger(replace(observations, x=x, y=y), model)
    found = kriger.at_points(x + 0.01, y, observations.instants)
    assert np.all(found.variance >= 0)
    assert np.abs(found.mean - observations.values.mean()).max() < 2 * np.ptp(observations.values)

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from spacetime_kriging.core.chain.chain import Chain
from spacetime_kriging.core.chain.settings import Mean
from spacetime_kriging.core.covariance.parameters import Scales, with_values
from spacetime_kriging.core.covariance.registry import FAMILIES
from spacetime_kriging.core.data.timeaxis import TimeAxis
from spacetime_kriging.core.errors import Cancelled
from spacetime_kriging.core.exploration.cloud import sample_cloud
from spacetime_kriging.core.exploration.distribution import describe_distribution
from spacetime_kriging.core.exploration.explore import explore
from spacetime_kriging.core.exploration.interaction import jackknife_p_value
from spacetime_kriging.core.exploration.patterns import find_patterns
from spacetime_kriging.core.exploration.snapshots import take_snapshots
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.progress import SILENT, Progress
from support import assumption_cases as cases


def network(**options):
    return cases.stations(np.random.default_rng(3), **{"places": 10, "steps": 30, **options})


def p_values(data, mean=None, model=None):
    return [verdict.p_value for verdict in explore(data, mean, model).verdicts]


def test_results_depend_on_neither_row_order_nor_units():
    data, model = network(), cases.separable()
    expected = p_values(data, model=model)
    assert None not in expected
    other = data.subset(np.random.default_rng(0).permutation(len(data)))
    other = replace(other, x=other.x * 1e3, y=other.y * 1e3, values=other.values * 1e-3 + 100)
    rescaled = {"covariance.space.range": 3e4, "covariance.sill": 1e-6, "nugget": 1e-7}
    assert p_values(other, model=with_values(model, rescaled)) == pytest.approx(expected, rel=1e-5)


def test_a_trend_in_the_mean_does_not_count_against_the_model():
    data, mean = network(), Mean(space_trend=1, time_trend=1)
    tilted = replace(data, values=data.values + 3 * data.x - 2 * data.instants)
    assert p_values(tilted, mean, cases.separable()) == pytest.approx(
        p_values(data, mean, cases.separable())
    )
    assert p_values(tilted, None, cases.separable())[1] == 0.001


def test_a_model_of_the_right_shape_but_the_wrong_height_is_rejected():
    data = network()
    assert not cases.adequacy()(data).rejected
    verdict = cases.adequacy()(replace(data, values=2 * data.values))
    assert verdict.rejected
    assert np.median([y for _, ys in verdict.evidence.curves.values() for y in ys]) == (
        pytest.approx(4, rel=0.3)
    )


def test_an_unbounded_variogram_can_be_tested():
    model = Model(FAMILIES["power"].start(Scales(1.0, 30.0, 2.0)), "days")
    assert 0 < p_values(network(), model=model)[1] <= 1


@pytest.mark.parametrize(
    ("turn", "towards"), [(1, "east"), (1j, "north"), (-1, "west"), (-1j, "south")]
)
def test_drift_is_named_by_where_it_goes(turn, towards):
    data = network(places=40, steps=100, drift=15.0)
    place = (data.x + 1j * data.y) * turn
    verdict = cases.symmetry(replace(data, x=place.real, y=place.imag))
    assert f"towards the {towards} (" in verdict.finding


def test_the_jackknife_of_a_plain_mean_is_students_t_test():
    blocks = np.random.default_rng(0).normal(0.5, 1, (12, 1))
    p_value = jackknife_p_value(blocks, np.ones((12, 1)), np.divide)
    assert p_value == pytest.approx(stats.ttest_1samp(blocks[:, 0], 0).pvalue)


@pytest.mark.parametrize(
    ("data", "tested"),
    [
        (network(places=1, missing=0), [False, True, False, False]),
        (network(places=20, steps=1, missing=0), [True, True, False, False]),
        (network(places=2, steps=2, missing=0), [False] * 4),
        (replace(network(missing=0), values=np.full(300, 7.1)), [False] * 4),
    ],
    ids=["one place", "one time", "four points", "constant"],
)
def test_a_test_that_the_data_do_not_allow_says_why(data, tested):
    verdicts = explore(data, None, cases.separable()).verdicts
    assert [verdict.p_value is not None for verdict in verdicts] == tested
    assert all(verdict.finding and verdict.advice for verdict in verdicts)


def test_tracks_are_not_tested_for_interaction():
    time = np.arange(3000.0)
    x, y = 50 * np.sin(time / 40), 50 * np.sin(time / 53)
    data = cases.observations(x, y, time, np.random.default_rng(0).normal(size=3000))
    assert "tracks" in cases.separability(data).finding


def test_the_cloud_of_a_small_table_holds_every_simultaneous_pair():
    data = network(places=4, steps=3, missing=0)
    sample = cases.sample_of(data)
    cloud = sample_cloud(sample, take_snapshots(sample))
    table, (first, second) = data.values.reshape(3, 4), np.triu_indices(4, 1)
    expected = (table[:, first] - table[:, second]) ** 2 / 2
    assert np.sort(cloud.in_space) == pytest.approx(np.sort(expected.ravel()))
    assert np.sort(cloud.in_time[cloud.time_lag == 2]) == pytest.approx(
        np.sort((table[2] - table[0]) ** 2 / 2)
    )


@pytest.mark.parametrize(
    ("change", "mean", "advice"),
    [
        (lambda z: z, None, "No transform"),
        (np.exp, None, "log transform"),
        (np.exp, Mean(transform="log"), "Keep this transform"),
        (lambda z: np.maximum(z, 0) ** 2, None, "square root transform"),
        (lambda z: np.exp(z) - 1, None, "Negative values"),
        (lambda z: -np.exp(z), None, "low values"),
    ],
)
def test_the_advice_on_a_transform_suits_the_values(change, mean, advice):
    data = network(steps=200)
    data = replace(data, values=change(data.values))
    distribution = describe_distribution(data, Chain(data, mean, "days").sample)
    assert advice in distribution.advice
    assert distribution.values.skewness == pytest.approx(stats.skew(data.values))


def test_patterns_are_found_until_the_mean_takes_them_out():
    data = network(steps=730, time_range=0.1, space_range=1.0)
    season = np.cos(2 * np.pi * data.instants / 365.2425)
    values = data.values + np.sqrt(2 * 1.1) * season
    data = replace(data, values=values, instants=data.instants * 86400, axis=TimeAxis(True, "days"))

    def notable(mean):
        patterns = find_patterns(data, Chain(data, mean, "days").sample, SILENT)
        return {pattern.name: pattern.share for pattern in patterns if pattern.notable}

    assert notable(None) == {"Yearly cycle": pytest.approx(0.5, abs=0.03)}
    assert notable(Mean(harmonics=1)) == {}


def test_can_be_cancelled():
    with pytest.raises(Cancelled):
        explore(network(), progress=Progress(is_cancelled=lambda: True))

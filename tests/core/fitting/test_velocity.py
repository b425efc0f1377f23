import csv
from dataclasses import replace

import numpy as np
import pytest
from spacetime_kriging.core.chain.settings import Mean
from spacetime_kriging.core.covariance.classical import Separable
from spacetime_kriging.core.covariance.geometry import Velocity
from spacetime_kriging.core.covariance.shapes import Exponential
from spacetime_kriging.core.data.table import read_observations
from spacetime_kriging.core.fitting.settings import FitSettings
from spacetime_kriging.core.fitting.velocity import velocity_from_asymmetry
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.progress import SILENT
from spacetime_kriging.core.selection.fit import fit_model, prepare
from support.families import DAY, simulate
from support.samples import ROOT

WIND = ROOT / "sample_data" / "wind_ireland_1961_1970.csv"
AT_REST = Model(
    Separable(4, Exponential(4e4), Exponential(2)), "days", 0.2, velocity=Velocity(0, 0)
)


@pytest.fixture(scope="module")
def wind():
    with WIND.open() as file:
        _, lon, lat, date, knots = zip(*list(csv.reader(file))[1:])
    observations = read_observations(lon, lat, date, knots, crs="EPSG:4326")
    return observations.subset(observations.instants < observations.instants.min() + 1461 * DAY)


@pytest.mark.parametrize(
    "settings",
    [
        FitSettings("separable", velocity=True),
        FitSettings("gneiting", "wls", velocity=True),
        FitSettings(method="wls", start=AT_REST),
        FitSettings("random_velocity", "wls"),
    ],
    ids=["likelihood", "least squares", "from a model at rest", "random velocity"],
)
def test_irish_weather_moves_east(wind, settings):
    model = fit_model(wind, Mean(harmonics=2, transform="square_root"), settings).model
    velocity = model.velocity or model.covariance.mean_velocity
    assert velocity.east > max(2 * abs(velocity.north), 1e4)
    assert not model.fixed


def problem_of(model):
    """Thirty separate runs of 20 days, since an asymmetry takes many days to measure."""
    rng = np.random.default_rng(0)
    runs = [simulate(model, rng, sites=15, days=20, first_day=30 * run) for run in range(30)]
    names = ("x", "y", "instants", "values")
    observations = replace(runs[0], **{n: np.hstack([getattr(r, n) for r in runs]) for n in names})
    return prepare(observations, None, FitSettings(), SILENT)


def test_a_simulated_velocity_is_recovered():
    problem = problem_of(replace(AT_REST, velocity=Velocity(-1e4, 1.5e4)))
    rough = velocity_from_asymmetry(problem, SILENT)
    assert np.arctan2(rough.east, rough.north) == pytest.approx(np.arctan2(-1, 1.5), abs=0.2)
    settings = FitSettings("separable", "wls", velocity=True)
    found = fit_model(problem.observations, settings=settings).model.velocity
    assert (found.east, found.north) == pytest.approx((-1e4, 1.5e4), abs=5e3)


def test_no_drift_is_made_of_noise():
    assert velocity_from_asymmetry(problem_of(AT_REST), SILENT) is None

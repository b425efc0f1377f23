"""Fernández-Casal, González-Manteiga and Febrero-Bande (2003), section 5, tables 3 and 4."""

from dataclasses import dataclass, replace

import numpy as np
from spacetime_kriging.core.covariance.classical import Metric, Separable
from spacetime_kriging.core.covariance.parameters import choice
from spacetime_kriging.core.covariance.shapes import Exponential, Spherical
from spacetime_kriging.core.covariance.shapiro_botha import ShapiroBotha
from spacetime_kriging.core.covariance.spectral import CressieHuangGaussian
from spacetime_kriging.core.data.points import Points
from spacetime_kriging.core.fitting.least_squares.shapiro_botha import fit_shapiro_botha
from spacetime_kriging.core.fitting.settings import FitSettings
from spacetime_kriging.core.kriging.solvers.dense import Dense
from spacetime_kriging.core.kriging.solvers.system import System
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.progress import SILENT
from spacetime_kriging.core.selection.fit import fit_problem, prepare
from spacetime_kriging.core.variography import VariogramSettings, misfit

from .common import heading, observations, published_form, row, simulate, with_error


@dataclass(frozen=True)
class OnALine(CressieHuangGaussian):
    """The study has one space dimension, which no map has."""

    dimension: int = choice((1,), default=1)


SETS = 1
TICKS = np.linspace(0, 2, 10)
POINTS = Points(np.column_stack([np.tile(TICKS, 10), np.zeros(100)]), np.repeat(TICKS, 10))
BINS = VariogramSettings(max_distance=TICKS[5], distance_bins=5, time_lags=5)
TRUTHS = {
    "Cressie-Huang": OnALine(1.0, 1.0, 1.0, 1.0),
    "Spherical metric": Metric(1.0, 0.5, Spherical(0.5)),
    "Separable": Separable(1.0, Exponential(1.0), Exponential(0.5)),
}
STARTS = {
    "Cressie-Huang": published_form(OnALine(0.7, 0.4, 0.4, 1.0), "covariance.time_exponent"),
    "Spherical metric": published_form(Metric(0.7, 1.0, Spherical(1.0))),
    "Separable": published_form(Separable(0.7, Exponential(0.4), Exponential(0.4))),
}
BASES = {"SB (1, 1)": (1, 1), "SB (any, 1)": ("any", 1), "SB (any, any)": ("any", "any")}
FITTED = (*BASES, *STARTS, "True")
PUBLISHED = {  # means of WLS, CVASE and coverage, in the order of FITTED
    "Cressie-Huang": (
        (19.48, 24.14, 26.99, 30.54, 34.24, 51.97, 186.9),
        (1.107, 1.119, 1.119, 1.142, 1.150, 1.175, 1.137),
        (0.940, 0.944, 0.949, 0.948, 0.945, 0.938, 0.951),
    ),
    "Spherical metric": (
        (22.73, 27.53, 31.33, 51.82, 35.59, 39.31, 148.5),
        (1.596, 1.516, 1.519, 1.869, 1.581, 1.583, 1.563),
        (0.939, 0.942, 0.950, 0.948, 0.950, 0.946, 0.951),
    ),
    "Separable": (
        (22.48, 24.91, 28.01, 48.75, 34.83, 43.96, 180.4),
        (1.393, 1.334, 1.323, 1.571, 1.385, 1.373, 1.360),
        (0.938, 0.942, 0.951, 0.946, 0.949, 0.945, 0.952),
    ),
}
MEASURES = {"WLS": 1, "CVASE": 3, "Coverage": 3}


def replicate(_, rng):
    for truth, covariance in TRUTHS.items():
        true = Model(covariance, "steps", nugget=1.0)
        data = observations(POINTS, simulate(true, POINTS, rng))
        problem = prepare(data, None, FitSettings(variogram=BINS), SILENT)
        for fitted, model in zip(FITTED, [*_fits(problem), true]):
            system = System(problem.sample, Dense(problem.sample, model))
            precision, weighted = system.precision(np.arange(len(POINTS)))
            error, variance = weighted / precision.diagonal(), 1 / precision.diagonal()
            yield truth, fitted, "WLS", misfit(model, problem.variogram)
            yield truth, fitted, "CVASE", np.mean(error**2)
            yield truth, fitted, "Coverage", np.mean(error**2 <= 1.96**2 * variance)


def _fits(problem):
    for space, time in BASES.values():
        flexible = replace(ShapiroBotha.start(problem.scales), space_basis=space, time_basis=time)
        yield fit_shapiro_botha(problem, Model(flexible, "steps"), SILENT)
    for start in STARTS.values():
        yield fit_problem(problem, FitSettings(method="wls", start=start), SILENT).model


def table(columns):
    yield from heading("True model", "Fitted", *(c for m in MEASURES for c in (m, "Published")))
    for truth, published in PUBLISHED.items():
        for index, fitted in enumerate(FITTED):
            cells = []
            for (measure, digits), theirs in zip(MEASURES.items(), published):
                ours = with_error(columns[truth, fitted, measure], digits)
                cells += [ours, f"{theirs[index]:.{digits}f}"]
            yield row("" if index else truth, fitted, *cells)

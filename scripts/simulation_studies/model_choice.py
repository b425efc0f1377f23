"""Martínez Ruiz (2008), chapter 5, table 5.1: five families by likelihood, chosen by AIC."""

import math
from itertools import product

import numpy as np
from spacetime_kriging.core.chain.settings import Mean
from spacetime_kriging.core.covariance.classical import ProductSum, Separable
from spacetime_kriging.core.covariance.shapes import Exponential, Matern
from spacetime_kriging.core.covariance.spectral import CressieHuangMatern, Gneiting
from spacetime_kriging.core.covariance.sum_of_products import SumOfProducts
from spacetime_kriging.core.data.points import Points
from spacetime_kriging.core.fitting.settings import FitSettings
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.progress import SILENT
from spacetime_kriging.core.selection.fit import fit_problem, prepare

from .common import heading, observations, published_form, row, simulate, with_error

SETS, SILL, STATIONS = 16, 5.0, 20
TICKS = (np.arange(10) + 0.5) / 10
SITES = np.array(list(product(TICKS, TICKS)))
POINTS = Points(np.tile(SITES, (10, 1)), np.repeat(np.arange(1.0, 11.0), len(SITES)))
LAST = np.flatnonzero(POINTS.time == 10)


def _matern(scale, smoothness):
    return Matern(1 / scale, smoothness=smoothness)


def _autoregression(alpha):
    return Exponential(-1 / math.log(alpha))


TRUTHS = {  # each a covariance and the variance of the measurement error
    "I": [
        # As printed, b is a scale; but only the range of the thesis's (2.32) fits its results.
        (Separable(SILL, _matern(2 * math.sqrt(nu) / b, nu), _autoregression(alpha)), error)
        for alpha, b, nu, error in product((0.2, 0.5), (0.4, 0.8), (0.5, 1), (1, 5))
    ],
    "II": [
        (CressieHuangMatern(SILL, math.sqrt(beta) / b, 1.0, nu, beta), error)
        for b, beta, nu, error in product((1, 5), (0.5, 1.5), (0.5, 1), (1, 5))
    ],
    "III": [
        (Gneiting(SILL, _matern(b, nu), 0.5 ** (-0.5 / alpha), 2 * alpha, beta, 0.5), 1)
        for b, alpha, beta, nu in product((0.3, 1.5), (0.1, 0.9), (0, 0.9), (0.5, 1))
    ],
    "IV": [
        (ProductSum(*(SILL * k for k in shares), _matern(b, nu), _autoregression(alpha)), 1)
        for shares, alpha, b, nu in product(
            ((0.8, 0.1, 0.1), (0.4, 0.3, 0.3)), (0.4, 0.8), (0.3, 1.1), (0.5, 1)
        )
    ],
    "V": [
        (SumOfProducts(SILL, _matern(b1, nu), t1, _matern(b2, nu), t2, 0.5), 1)
        for (t1, t2), b1, b2, nu in product(
            ((Exponential(2), Exponential(2 / 3)), (Exponential(2 / 3), Exponential(2))),
            (0.3, 1.5),
            (0.6, 1.2),
            (0.3, 0.8),
        )
    ],
}
_SPACE, _TIME = Matern(0.5), Exponential(1.0)
STARTS = {  # the same whatever the truth; with the nugget held at 0, the error is fitted
    name: published_form(covariance, "nugget")
    for name, covariance in {
        "I": Separable(3.0, _SPACE, _TIME),
        "II": CressieHuangMatern(3.0, 0.5, 1.0, 0.6, 1.0),
        "III": Gneiting(3.0, _SPACE, 1.0, 1.0, 0.5, 0.5),
        "IV": ProductSum(2.0, 0.5, 0.5, _SPACE, _TIME),
        "V": SumOfProducts(3.0, _SPACE, Exponential(0.5), Matern(1.0), Exponential(2.0), 0.5),
    }.items()
}
FITTED = (*STARTS, "True", "AIC", "BIC")
PUBLISHED = {  # mean squared errors, in the order of FITTED
    "I": (2.111, 2.248, 2.167, 2.124, 2.137, 1.983, 2.109, 2.105),
    "II": (2.077, 1.999, 2.013, 2.002, 1.996, 1.856, 2.007, 2.019),
    "III": (0.653, 0.667, 0.587, 0.594, 0.603, 0.554, 0.591, 0.596),
    "IV": (0.499, 0.442, 0.434, 0.431, 0.441, 0.401, 0.430, 0.433),
    "V": (1.177, 1.162, 1.112, 1.086, 1.089, 1.033, 1.126, 1.125),
}


def replicate(number, rng):
    for truth, members in TRUTHS.items():
        covariance, error = members[number % SETS]
        true = Model(covariance, "steps", measurement_error=error)
        process = simulate(true, POINTS, rng)
        seen = np.flatnonzero(np.tile(rng.permutation(len(SITES)) < STATIONS, 10))
        values = process[seen] + rng.normal(0, math.sqrt(error), len(seen))
        data = observations(POINTS[seen], values)
        problem = prepare(data, Mean(known=0.0), FitSettings(), SILENT)
        fits = {
            name: fit_problem(problem, FitSettings(method="ml", start=start), SILENT)
            for name, start in STARTS.items()
        }
        models = {name: fit.model for name, fit in fits.items()} | {"True": true}
        models["AIC"] = min(fits.values(), key=lambda fit: fit.likelihood.aic).model
        models["BIC"] = min(fits.values(), key=lambda fit: fit.likelihood.bic).model
        for fitted, model in models.items():
            prediction = _simple_kriging(model, POINTS[seen], values)
            yield truth, fitted, "error", np.mean((prediction - process[LAST]) ** 2)


def _simple_kriging(model, points, values):
    noise = (model.measurement_error + 1e-9) * np.eye(len(points))
    dual = np.linalg.solve(model.matrix(points, points) + noise, values)
    return model.matrix(POINTS[LAST], points) @ dual


def table(columns):
    yield from heading("True model", "", *FITTED)
    for truth, published in PUBLISHED.items():
        ours = [columns[truth, fitted, "error"] for fitted in FITTED]
        yield row(truth, "ours", *map(with_error, ours))
        yield row("", "published", *(f"{value:.3f}" for value in published))
    yield ""
    yield from heading("True model", "Excess of AIC's choice over the true model", "Published")
    for truth, published in PUBLISHED.items():
        excess = columns[truth, "AIC", "error"] - columns[truth, "True", "error"]
        theirs = published[FITTED.index("AIC")] - published[FITTED.index("True")]
        yield row(truth, with_error(excess), f"{theirs:.3f}")

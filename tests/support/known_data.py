"""Inputs whose covariance is known, and the models that go with them."""

import numpy as np
from support.qgis_cases import SEPARABLE, network
from support.qgis_runs import REFERENCE, pm10_layer

PM10 = {"VALUE_FIELD": "pm10", "TIME_FIELD": "date"}
PRODUCT_SUM = REFERENCE / "models" / "product_sum.json"
LOGS = {**SEPARABLE, "sill": 0.3}


def positive_pm10(until):
    layer = pm10_layer(until)
    layer.setSubsetString("pm10 > 0")
    return layer


def gaussian_network(sites, days, seed=0):
    """Values with the covariance `SEPARABLE`, but a sill of 1."""
    data, random = network(sites, days, seed), np.random.default_rng(seed)
    x, y, lags = data.x[:sites], data.y[:sites], np.abs(np.arange(days)[:, None] - np.arange(days))
    space = np.linalg.cholesky(np.exp(-np.hypot(x[:, None] - x, y[:, None] - y) / 4e4))
    time = np.linalg.cholesky(np.exp(-lags / 2.5))
    return data.but(value=(time @ random.normal(size=(days, sites)) @ space.T).ravel())

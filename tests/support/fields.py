"""Gaussian fields with a known truth, at stations that are used and stations that are held back."""

import json
from dataclasses import dataclass, replace

import numpy as np
from spacetime_kriging import core
from spacetime_kriging.core.model.file import model_from_json

FIRST = np.datetime64("2021-01-01")
RANGE, DAYS, NUGGET = 40e3, 2.0, 0.05


@dataclass(frozen=True)
class Truth:
    """Values by day and station, of variance 1 + NUGGET. The first `used` stations are the data."""

    x: np.ndarray
    y: np.ndarray
    values: np.ndarray
    used: int

    @classmethod
    def draw(cls, seed, used, days, held=20, squeeze=1.0):
        """Separable and exponential. `squeeze` shortens the range towards the north."""
        random = np.random.default_rng(seed)
        x, y = random.uniform(0, 1e5, (2, used + held))
        space = np.exp(-np.hypot(x[:, None] - x, squeeze * (y[:, None] - y)) / RANGE)
        time = np.exp(-np.abs(np.arange(days)[:, None] - np.arange(days)) / DAYS)
        smooth, rough = random.normal(size=(2, days, used + held))
        field = np.linalg.cholesky(time) @ smooth @ np.linalg.cholesky(space).T
        return cls(x + 4e5, y + 55e5, field + NUGGET**0.5 * rough, used)

    def mapped(self, function):
        return replace(self, values=function(self.values))

    @property
    def day(self):
        return np.arange(len(self.values))[:, None] + np.zeros(len(self.x), dtype=int)

    def data(self, column):
        return np.broadcast_to(column, self.values.shape)[:, : self.used].ravel()

    def held(self, column=None):
        column = self.values if column is None else column
        return np.broadcast_to(column, self.values.shape)[:, self.used :].ravel()

    def read(self, limit=None, **covariates):
        """With a `limit`, values below it are non-detects."""
        values, below = self.data(self.values), None
        if limit is not None:
            values, below = np.maximum(values, self.data(limit)), values < self.data(limit)
        place = self.data(self.x), self.data(self.y), FIRST + self.data(self.day)
        columns = {name: self.data(column) for name, column in covariates.items()}
        return core.read_observations(
            *place, values, crs=32632, below_limit=below, covariates=columns
        )

    def predict(self, data, model, **covariates):
        """At the stations that were held back."""
        place = self.held(self.x), self.held(self.y), FIRST + self.held(self.day)
        columns = {name: self.held(column) for name, column in covariates.items()}
        return core.predict(data, *place, model=model, covariates=columns)


def true_model(sill=1.0, **mean):
    space, time = ({"shape": "exponential", "range": each} for each in (RANGE, DAYS))
    covariance = {"family": "separable", "sill": sill, "space": space, "time": time}
    content = {"covariance": covariance, "nugget": NUGGET * sill, "mean": mean}
    return model_from_json(json.dumps({"format_version": 2, "time_unit": "days", **content}))


def inside(found, truth):
    return (found.quantile(0.025) <= truth) & (truth <= found.quantile(0.975))


def interval_score(found, truth):
    low, high = found.quantile(0.025), found.quantile(0.975)
    return np.mean(high - low + 40 * np.abs(truth - np.clip(truth, low, high)))


def rmse(found, truth):
    return np.sqrt(np.mean((found.mean - truth) ** 2))

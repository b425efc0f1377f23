"""A few good stations beside many cheap sensors, with a known truth."""

from dataclasses import dataclass

import numpy as np
from spacetime_kriging import core

FIRST = np.datetime64("2022-03-01")


def field(random, x, y, days, reach=30e3, memory=2.0, lasting=0.3):
    """By day and place, of variance 1, of which a share lasts."""
    space = np.linalg.cholesky(np.exp(-np.hypot(x[:, None] - x, y[:, None] - y) / reach))
    time = np.exp(-np.abs(np.arange(days)[:, None] - np.arange(days)) / memory)
    passing = np.linalg.cholesky(time) @ random.normal(size=(days, len(x)))
    return ((1 - lasting) ** 0.5 * passing + lasting**0.5 * random.normal(size=len(x))) @ space.T


@dataclass(frozen=True)
class Town:
    """Columns by day and place: first the stations, then the sensors, then places held back."""

    x: np.ndarray
    y: np.ndarray
    truth: np.ndarray
    reference: np.ndarray
    sensor: np.ndarray
    useless: np.ndarray
    held: slice

    @classmethod
    def draw(cls, seed, stations=10, sensors=80, days=30, held=40):
        """The sensors read too high, with a wrong gain, a lasting bias each, and more noise."""
        random = np.random.default_rng(seed)
        count = stations + sensors + held
        x, y = random.uniform(0, 1e5, (2, count))
        truth = 20 + 4 * field(random, x, y, days)
        reference = truth + 0.4 * random.normal(size=truth.shape)
        sensor = 7 + 1.4 * truth + 1.5 * random.normal(size=count)
        sensor = sensor + 1.5 * random.normal(size=truth.shape)
        useless = 50 + 10 * field(random, x, y, days) + random.normal(size=truth.shape)
        is_sensor = (np.arange(count) >= stations) & (np.arange(count) < stations + sensors)
        sensor, useless = (np.where(is_sensor, each, np.nan) for each in (sensor, useless))
        reference = np.where(np.arange(count) < stations, reference, np.nan)
        return cls(x + 4e5, y + 55e5, truth, reference, sensor, useless, slice(count - held, count))

    def columns(self, places, *tables):
        """x, y, the date and the tables, with a row for each day at those places."""
        dates = FIRST + np.arange(len(self.truth))[:, None]
        return [
            np.broadcast_to(each, self.truth.shape)[:, places].ravel()
            for each in (self.x, self.y, dates, *tables)
        ]

    def read(self, *names):
        """The stations, with these secondary variables."""
        tables = self.reference, *(getattr(self, name) for name in names)
        places = np.isfinite(np.array(tables)[:, 0]).any(axis=0)
        x, y, dates, values, *others = self.columns(places, *tables)
        secondary = dict(zip(names, others))
        return core.read_observations(x, y, dates, values, crs=32632, secondary=secondary)

    def scores(self, data, model, **options):
        """The RMSE and the coverage of 95% intervals, at the places that were held back."""
        *place, truth = self.columns(self.held, self.truth)
        found = core.predict(data, *place, model=model, **options)
        inside = (found.quantile(0.025) <= truth) & (truth <= found.quantile(0.975))
        return np.sqrt(np.mean((found.mean - truth) ** 2)), inside.mean()

"""Textbook cokriging with a vertical coordinate, by one bordered solve and formulas of its own."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg
from spacetime_kriging import core
from spacetime_kriging.core.covariance.classical import ProductSum, Separable
from spacetime_kriging.core.covariance.geometry import Vertical
from spacetime_kriging.core.covariance.shapes import Exponential
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.model.secondary import Secondary

FIRST = np.datetime64("2022-01-01")
STRETCH, SCALE = 2500.0, 0.01
ERROR, NUGGETS, ON_NUGGET = 0.2, (0.3, 0.5), 0.6
WEIGHTS = (0.9, 0.4, -0.3)
"""Of the secondary variable on the value's joint, lasting and area-wide parts."""


@dataclass(frozen=True)
class Rows:
    """Of both variables, or targets. `values` are on the transformed scale."""

    x: np.ndarray
    y: np.ndarray
    day: np.ndarray
    depth: np.ndarray
    variable: np.ndarray
    values: np.ndarray

    def __getitem__(self, rows):
        return Rows(*(column[rows] for column in vars(self).values()))

    def __len__(self):
        return len(self.x)

    @property
    def dates(self):
        return FIRST + np.round(self.day * 86400).astype("timedelta64[s]")


@dataclass(frozen=True)
class Lake:
    """Which of the two features a case has."""

    vertical: bool
    secondary: bool
    log: bool = False

    def rows(self, places=7, days=6, seed=0):
        """The second variable shares two places with the value, and has others of its own."""
        random = np.random.default_rng(seed)
        x, y = random.uniform(0, 1e5, (2, 2 * places)) + np.array([[4e5], [55e5]])
        shape = 1 + self.secondary, places, days, 3 if self.vertical else 1
        variable, place, day, level = np.nonzero(random.random(shape) > 0.2)
        place = place + variable * (places - 2)
        depth = np.array([0.0, 4.0, 15.0])[level]
        wave = np.sin(x[place] / 3e4 + day / 2) - 0.05 * depth + 0.4 * random.normal(size=len(day))
        values = np.where(variable, 900 + 100 * wave, 3 + wave)
        return Rows(x[place], y[place], day.astype(float), depth, variable, values)

    def targets(self, rows, count=12):
        """Anywhere, and then at the last few rows, which may be of the second variable."""
        random = np.random.default_rng(1)
        x, y = random.uniform(0, 1e5, (2, count)) + np.array([[4e5], [55e5]])
        day = random.integers(-2, 2 * rows.day.max() + 3, count) / 2
        own = x, y, day, random.uniform(0, 15, count) * self.vertical
        columns = (np.append(a, b[-3:]) for a, b in zip(own, vars(rows).values()))
        return Rows(*columns, np.zeros(count + 3, dtype=int), np.zeros(count + 3))

    def read(self, rows):
        value = np.where(rows.variable, np.nan, rows.values)
        return core.read_observations(
            rows.x,
            rows.y,
            rows.dates,
            np.exp(value) if self.log else value,
            crs=32632,
            covariates={"depth": rows.depth} if self.vertical else None,
            vertical="depth" if self.vertical else None,
            secondary={"other": np.where(rows.variable, rows.values, np.nan)}
            if self.secondary
            else None,
        )

    def model(self, **mean):
        trend = core.Mean(covariates=("depth",) * self.vertical)
        own = Separable(0.7, Exponential(15e3, 0.4), Exponential(6.0))
        other = Secondary("other", own, (WEIGHTS,), NUGGETS[1], (ON_NUGGET,), trend, SCALE)
        return Model(
            ProductSum(1.0, 0.5, 0.25, Exponential(40e3), Exponential(2.0)),
            "days",
            NUGGETS[0],
            ERROR,
            mean=replace(trend, transform="log" if self.log else "none", **mean),
            vertical=Vertical("depth", STRETCH) if self.vertical else None,
            secondary=(other,) if self.secondary else None,
        )

    def covariances(self, a, b):
        squares = (a.x[:, None] - b.x) ** 2 + (a.y[:, None] - b.y) ** 2
        h = np.sqrt(squares + (STRETCH * (a.depth[:, None] - b.depth)) ** 2)
        u, first, second = np.abs(a.day[:, None] - b.day), a.variable[:, None], b.variable
        space, time, same = np.exp(-h / 40e3), np.exp(-u / 2), (h == 0) & (u == 0)
        parts = space * time, 0.5 * space, 0.25 * time, NUGGETS[0] * same
        shared = sum(w ** (first + second) * c for w, c in zip((*WEIGHTS, ON_NUGGET), parts))
        own = 0.7 * (0.6 * np.exp(-h / 15e3) + 0.4 * (h == 0)) * np.exp(-u / 6) + NUGGETS[1] * same
        return shared + first * second * own

    def design(self, rows):
        columns = [np.ones(len(rows)), *[rows.depth] * self.vertical]
        kinds = range(1 + self.secondary)
        return np.column_stack([c * (rows.variable == k) for k in kinds for c in columns])

    def solve(self, rows, targets):
        """The joint mean and covariance of the targets."""
        design, noise = self.design(rows), np.diag(ERROR * (rows.variable == 0))
        corner = np.zeros((design.shape[1],) * 2)
        system = np.block([[self.covariances(rows, rows) + noise, design], [design.T, corner]])
        right = np.vstack([self.covariances(rows, targets), self.design(targets).T])
        solved = linalg.solve(system, right)
        values = rows.values * np.where(rows.variable, SCALE, 1.0)
        return values @ solved[: len(rows)], self.covariances(targets, targets) - right.T @ solved

    def predict(self, rows, targets, kind="all", model=None, **options):
        return core.predict(
            self.read(rows),
            targets.x,
            targets.y,
            targets.dates,
            model=model or self.model(),
            covariates={"depth": targets.depth} if self.vertical else None,
            neighbourhood=core.Neighbourhood(kind, **options),
        )


CASES = {
    "depth": Lake(vertical=True, secondary=False),
    "cokriging": Lake(vertical=False, secondary=True),
    "both": Lake(vertical=True, secondary=True),
    "both under the log": Lake(vertical=True, secondary=True, log=True),
}

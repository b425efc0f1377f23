"""Seeded combinations of data, stages and neighbourhoods, as plain values."""

import json
from dataclasses import dataclass, replace

import numpy as np
from spacetime_kriging import core
from spacetime_kriging.core.model.file import model_from_json

FIRST = np.datetime64("2005-01-20T00:00:00")
STEP = 4.5
"""Days. Twenty steps meet two hours of the day, four months and two seasons."""
DAY = 1 / STEP
"""In steps. Added to one, it gives a time between the steps, at an hour that is observed."""
SPEED, RANGE, WINDOW, NEAREST = 4e3, 60e3, 14, 40
OPTIONS = {
    "transform": ["none", "none", "log", "square_root", "box_cox", "open box_cox", "logit"],
    "standardise": ["none", "none", "season", "month", "hour", "step"],
    "polish": [False, False, True],
    "trend": ["none", "known", "space", "time", "harmonic", "covariate", "none"],
    "errors": [False, True],
    "model_error": [0.0, 0.0, 0.05],
    "repeats": [False, True, False, False, False],
    "hood": ["all", "window", "nearest"],
    "past_only": [False, False, False, True],
}
_TRENDS = {
    "space": {"space_trend": 1},
    "time": {"time_trend": 1},
    "harmonic": {"harmonics": 1, "period": {"count": 30, "unit": "days"}},
    "covariate": {"covariates": ["height"]},
}
_SILLS = {"none": 30, "log": 0.1, "square_root": 0.5, "logit": 0.15}


@dataclass(frozen=True)
class Table:
    """Columns, with times as days since `FIRST`."""

    x: np.ndarray
    y: np.ndarray
    day: np.ndarray
    value: np.ndarray = None
    error: np.ndarray = None
    limit: np.ndarray = None

    def __len__(self):
        return len(self.x)

    def __getitem__(self, rows):
        return Table(*(None if each is None else each[rows] for each in vars(self).values()))

    @property
    def height(self):
        """A plane, which a raster gives exactly."""
        return (self.x - 4e5) / 200 + (self.y - 55e5) / 500

    @property
    def times(self):
        return FIRST + np.round(self.day * 86400).astype("timedelta64[s]")

    def read(self):
        limit = 0 if self.limit is None else self.limit
        columns = self.x, self.y, self.times, np.maximum(self.value, limit)
        more = {"errors": self.error, "covariates": {"height": self.height}, "time_unit": "days"}
        return core.read_observations(*columns, crs=32632, below_limit=self.value < limit, **more)


@dataclass(frozen=True)
class Case:
    seed: int
    transform: str
    standardise: str
    polish: bool
    trend: str
    errors: bool
    model_error: float
    repeats: bool
    hood: str
    past_only: bool
    local: bool = False
    limit: float = None
    """A local variance, and a limit of detection. The plain chain has neither."""

    def __str__(self):
        shown = {k: v for k, v in vars(self).items() if v and v != "none" and k != "seed"}
        words = (v if isinstance(v, str) else k for k, v in shown.items())
        return "-".join([str(self.seed), *words]).replace(" ", "_")

    def but(self, **options):
        return replace(self, **options)

    @property
    def table(self):
        """Errors are a tenth of each reading."""
        random = np.random.default_rng(self.seed)
        x, y = np.round(random.uniform(0, 1e5, (2, 11))) + np.array([[4e5], [55e5]])
        site, step = np.nonzero(random.random((11, 20)) > 0.15)
        if self.repeats:
            again = np.r_[np.arange(len(site)), random.choice(len(site), 12)]
            site, step = site[again], step[again]
        signal = np.sin(x[site] / 3e4 + step / 2) * (1 + step / 15) + step / 8
        value = np.exp(2.7 + 0.2 * signal + 0.15 * random.normal(size=len(site)))
        error = value / 10 if self.errors else None
        return Table(
            x[site], y[site], step * STEP, value, error, self.limit and 0 * value + self.limit
        )

    @property
    def sill(self):
        return 0.8 if self.standardise != "none" else _SILLS.get(self.transform, 0.7)

    @property
    def known(self):
        """None unless the mean can be known."""
        is_free = self.trend == "known" and self.standardise == "none" and not self.polish
        return {"none": 20.0, "logit": -1.4}.get(self.transform, 3.5) if is_free else None

    def file(self, variance_unit=1.0):
        """The content of a model file."""
        mean = {"transform": self.transform.split()[-1], "standardise": self.standardise}
        mean |= {"median_polish": self.polish, "known": self.known, **_TRENDS.get(self.trend, {})}
        mean |= {"box_cox_lambda": 0.3} if self.transform == "box_cox" else {}
        mean |= {"logit_limits": [0, 100]} if self.transform == "logit" else {}
        mean |= {"local_variance": True} if self.local else {}
        sill, joint = self.sill * variance_unit, {"shape": "exponential", "range": RANGE}
        return {
            "format_version": 1,
            "time_unit": "days",
            "covariance": {"family": "metric", "sill": sill, "speed": SPEED, "joint": joint},
            "nugget": 0.1 * sill,
            "measurement_error": self.model_error * sill,
            "mean": mean,
        }

    @property
    def model(self):
        return model_from_json(json.dumps(self.file()))

    @property
    def neighbourhood(self):
        window = core.Duration(WINDOW, "days") if self.hood == "window" else None
        count = NEAREST if self.hood == "nearest" else None
        return core.Neighbourhood(self.hood, window, max_points=count, past_only=self.past_only)

    def predict(self, table, targets, model=None):
        covariates = {"height": targets.height} if self.trend == "covariate" else None
        return core.predict(
            table.read(),
            *(targets.x, targets.y, targets.times),
            model=model or self.model,
            neighbourhood=self.neighbourhood,
            covariates=covariates,
        )


def cases(count, seed=0):
    """Each option's values are dealt out evenly, and shuffled against the others'."""
    random = np.random.default_rng(seed)
    dealt = [random.permutation(np.arange(count) % len(each)) for each in OPTIONS.values()]
    return [
        Case(1000 * seed + number, *(each[i] for each, i in zip(OPTIONS.values(), picks)))
        for number, picks in enumerate(zip(*dealt))
    ]


def with_field_stages(count, seed):
    """With a local variance, with non-detects, or with both."""
    return [
        case.but(local=number % 3 > 0, limit=17.0 if number % 3 < 2 else None)
        for number, case in enumerate(cases(count, seed))
    ]


def targets(steps, each=3):
    """A few places at each of some steps, which need not be whole."""
    random = np.random.default_rng(1)
    x, y = np.round(random.uniform(1e4, 9e4, (2, each * len(steps)))) + np.array([[4e5], [55e5]])
    return Table(x, y, np.repeat(steps, each) * STEP)

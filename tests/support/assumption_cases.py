"""Simulated data on which the tests of assumptions should, or should not, reject.

The fields come from plain formulas here, not from the families under test.
"""

from dataclasses import dataclass
from typing import Callable

import numpy as np
from spacetime_kriging.core.chain.chain import Chain
from spacetime_kriging.core.covariance.classical import Separable
from spacetime_kriging.core.covariance.shapes import Exponential
from spacetime_kriging.core.data.observations import Observations
from spacetime_kriging.core.data.space import Space
from spacetime_kriging.core.data.timeaxis import TimeAxis
from spacetime_kriging.core.exploration.adequacy import check_model
from spacetime_kriging.core.exploration.independence import check_independence
from spacetime_kriging.core.exploration.interaction import check_interaction
from spacetime_kriging.core.exploration.snapshots import take_snapshots
from spacetime_kriging.core.exploration.verdict import LEVEL
from spacetime_kriging.core.model.model import Model

SIDE, RANGE, DURATION, NUGGET = 100.0, 30.0, 2.0, 0.1


def observations(x, y, times, values):
    return Observations(x, y, times.astype(float), values, Space(), TimeAxis(False, "days"))


def stations(
    random,
    places=20,
    steps=200,
    *,
    space_range=RANGE,
    time_range=DURATION,
    drift=0.0,
    offsets=0.0,
    common=0.0,
    skewed=False,
    missing=0.1,
):
    """exp(-h / space_range - u / time_range) and a nugget, at random stations with gaps.

    `offsets` and `common` are the variances of lasting differences between the stations, and of
    noise that they all share. `drift` moves the pattern east, in metres a step.
    """
    xy = random.uniform(0, SIDE, (places, 2))
    x, y, t = np.tile(xy[:, 0], steps), np.tile(xy[:, 1], steps), np.repeat(range(steps), places)
    if drift:
        field = _waves(random, x - drift * t, y, t, space_range, time_range).reshape(steps, places)
    else:
        spatial = np.exp(-np.linalg.norm(xy[:, None] - xy, axis=-1) / space_range)
        field = random.standard_normal((steps, places)) @ np.linalg.cholesky(spatial).T
        memory = np.exp(-1 / time_range)
        for step in range(1, steps):
            field[step] = memory * field[step - 1] + np.sqrt(1 - memory**2) * field[step]
    for variance, shape in ((NUGGET, field.shape), (offsets, places), (common, (steps, 1))):
        field += random.normal(0, np.sqrt(variance), shape)
    values = (np.exp(field) if skewed else field).ravel()
    return observations(x, y, t, values).subset(random.random(len(values)) >= missing)


def scattered(random, count=3000, *, space_range=RANGE, drift=0.0, common=0.0):
    """The same process at random places and times. `common` changes four times as fast."""
    x, y, t = random.uniform(0, [SIDE, SIDE, count / 30], (count, 3)).T
    values = _waves(random, x - drift * t, y, t, space_range, DURATION)
    if common:
        values += np.sqrt(common) * _waves(random, 0 * x, 0 * y, t, RANGE, DURATION / 4)
    return observations(x, y, t, values + random.normal(0, np.sqrt(NUGGET), count))


def _waves(random, x, y, t, space_range, time_range, count=1500):
    """A nearly Gaussian field as a sum of waves: an exponential's spectrum is a Cauchy law."""
    across = random.standard_normal((2, count)) / np.abs(random.standard_normal(count))
    frequencies = np.vstack([across / space_range, random.standard_cauchy(count) / time_range])
    angle = np.column_stack([x, y, t]) @ frequencies + random.uniform(0, 2 * np.pi, count)
    return np.cos(angle.astype(np.float32)).sum(axis=1, dtype=float) * np.sqrt(2 / count)


def sample_of(data):
    return Chain(data, None, "days").sample


def separable(space_range=RANGE, time_range=DURATION, nugget=NUGGET):
    covariance = Separable(1.0, Exponential(space_range), Exponential(time_range))
    return Model(covariance, "days", nugget=nugget)


def independence(data):
    sample = sample_of(data)
    return check_independence(sample, take_snapshots(sample))


def adequacy(**parameters):
    return lambda data: check_model(sample_of(data), separable(**parameters))


def separability(data):
    sample = sample_of(data)
    return check_interaction(sample, take_snapshots(sample))[0]


def symmetry(data):
    sample = sample_of(data)
    return check_interaction(sample, take_snapshots(sample))[1]


@dataclass(frozen=True)
class Case:
    test: str
    data: str
    holds: bool
    check: Callable
    simulate: Callable
    options: dict

    def rejection_rate(self, replicates):
        generators = map(np.random.default_rng, range(1, replicates + 1))
        verdicts = (self.check(self.simulate(random, **self.options)) for random in generators)
        return np.mean([verdict.p_value <= LEVEL for verdict in verdicts])


def _cases(test, check, *rows):
    return [Case(test, data, holds, check, make, options) for data, holds, make, options in rows]


_NONE = {"space_range": 1e-3}
_BRIEF = {"places": 15, "steps": 15}
_INTERACTION_NULLS = (
    ("20 stations, 200 steps", True, stations, {}),
    ("20 stations, 30 steps", True, stations, {"steps": 30}),
    ("Slow: time range 10 steps", True, stations, {"time_range": 10.0}),
    ("Skewed: log-normal values", True, stations, {"skewed": True}),
    ("3,000 scattered points", True, scattered, {}),
)
CASES = [
    *_cases(
        "Independence",
        independence,
        ("20 stations, 200 steps", True, stations, _NONE),
        ("Skewed, with station offsets and a common signal", True, stations,
         {**_NONE, "skewed": True, "offsets": 1.0, "common": 1.0}),
        ("600 scattered points", True, scattered, {**_NONE, "count": 600}),
        ("20 stations, 200 steps, range 5", False, stations, {"space_range": 5.0}),
        ("60 places, one time, range 30", False, stations, {"places": 60, "steps": 1}),
        ("600 scattered points, range 30", False, scattered, {"count": 600}),
    ),
    *_cases(
        "Given model",
        adequacy(),
        ("15 stations, 15 steps", True, stations, _BRIEF),
        ("300 scattered points", True, scattered, {"count": 300}),
        ("20 stations, 30 steps, range a third of the model's", False, stations,
         {"steps": 30, "space_range": RANGE / 3}),
        ("The same, time range a third of the model's", False, stations,
         {"steps": 30, "time_range": DURATION / 3}),
    ),
    *_cases(
        "Separability",
        separability,
        *_INTERACTION_NULLS,
        ("Station offsets of variance 0.5", False, stations, {"offsets": 0.5}),
        ("A common signal of variance 0.5", False, stations, {"common": 0.5}),
        ("3,000 scattered points, a common signal", False, scattered, {"common": 1.0}),
    ),
    *_cases(
        "Full symmetry",
        symmetry,
        *_INTERACTION_NULLS,
        ("Station offsets and a common signal", True, stations, {"offsets": 0.5, "common": 0.5}),
        ("Drift of 5 a step", False, stations, {"drift": 5.0}),
        ("Drift of 25 a step, 60 steps", False, stations, {"drift": 25.0, "steps": 60}),
        ("3,000 scattered points, drift of 10", False, scattered, {"drift": 10.0}),
    ),
]  # fmt: skip

"""The quantiles of an area's mean over more times than one solve can predict jointly.

Each place and time has the distribution that the maps give it. The errors have the correlations in
space of the period's middle, and in time they last, fade or pass as those of a map's period do.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..arrays import Array, chunks
from ..chain.transforms import Transform
from ..data.steps import Step
from ..progress import Progress
from .averages import persistence
from .draws import MANY_DRAWS, DrawnSums, Terms, correlated
from .knots import SCORES
from .kriger import Kriger
from .periods import TimeSums, columns_of
from .prediction import Prediction
from .support import Columns, Places, taken

_VALUES_AT_ONCE = 2e6
_MANY_TERMS = 2e4
"""A sum of more gets a quarter of the draws."""


def point_maps(
    kriger: Kriger, places: Places, step: Step, columns: Columns, progress: Progress
) -> Iterator[Prediction]:
    """For each of a period's times, at all the areas' points."""
    shape, days = places.weights.shape, [Step(t) for t in step.instants.tolist()]
    points = Places.points(places.position.reshape(places.weights.size, -1))
    every = {k: np.broadcast_to(v, (shape[0], len(days), shape[1])) for k, v in columns.items()}
    for part in chunks(len(days), _VALUES_AT_ONCE / len(points)):
        numbers = range(part.start, part.stop)
        own = [{k: v[:, t].reshape(-1, 1, 1) for k, v in every.items()} for t in numbers]
        yield from map(Prediction.as_term, kriger.over(points, days[part], own, progress))


def long_knots(
    kriger: Kriger,
    places: Places,
    step: Step,
    columns: Columns,
    variance: Array,
    progress: Progress,
) -> Array:
    """For areas with a value at each time, given the variance of their mean on the model's scale.

    NaN for one whose points cannot be solved jointly.
    """
    count, size = places.weights.shape
    knots, fading = np.full((count, len(SCORES)), np.nan), persistence(kriger, step)
    middle = slice(len(step.instants) // 2, len(step.instants) // 2 + 1)
    day, transform = [Step(float(step.instants[middle][0]))], kriger.sample.chain.transform
    for part in chunks(count, _VALUES_AT_ONCE / (size * max(size, len(step.instants)))):
        some, own = places[part], taken(columns, part)
        maps = point_maps(kriger, some, step, own, progress)
        gaussians = np.array([(each.centre, each.spread, each.model_variance) for each in maps])
        gaussians = gaussians.reshape(-1, 3, len(some), size).swapaxes(0, 2)
        for _, areas, kriged in kriger.in_parts(some, day, [columns_of(own, middle)], progress):
            for area, covariance, within in zip(areas, kriged.gaussian()[1], kriged.within()):
                if np.isfinite(covariance).all():
                    terms, base = _terms(gaussians[area], within, some.weights[area])
                    errors = covariance, base, fading, variance[part][area]
                    knots[part][area] = _knots(transform, terms, *errors, progress)
    return knots


def _terms(gaussians: Array, within: Array, weights: Array) -> tuple[Terms, Array]:
    """By time and point; and the deviations on the model's scale. Both without the nugget."""
    centre, spread, base = np.nan_to_num(gaussians)
    passing = np.minimum(within / np.maximum(base, 1e-300), 1.0)
    weights = weights * ~np.isnan(gaussians[0])
    deviation = np.sqrt(spread * (1 - passing))
    terms = Terms(centre, deviation, spread * passing, weights / weights.sum())
    return terms, np.sqrt(base * (1 - passing))


def _knots(
    transform: Transform,
    terms: Terms,
    covariance: Array,
    base: Array,
    fading: float,
    variance: float,
    progress: Progress,
) -> Array:
    draws = MANY_DRAWS if terms.centre.size <= _MANY_TERMS else MANY_DRAWS // 4
    [fields] = correlated(covariance[None], terms.weights.sum(axis=0)[None], draws)
    scaled = terms.weights * base / np.sqrt(np.maximum(covariance.diagonal(), 1e-150))
    sums = TimeSums(1, fading)
    for each in np.einsum("ti,ti->t", scaled @ covariance, scaled):
        sums.add_deviations(np.full((3, 1), math.sqrt(max(each, 0.0))))
    [(lasts, fades, passes)] = sums.mix(np.array([variance]))
    # In another order, the same fields serve as independent ones.
    orders, found = np.random.RandomState(0), DrawnSums(transform, 1, draws)

    def fresh(deviation: float) -> Array:
        order = orders.permutation(draws)
        return deviation * fields.take(order, axis=1) if deviation else np.zeros(1, np.float32)

    lasting, faded = lasts * fields, fresh(fades)
    for time in range(len(base)):
        progress.check()
        scores = lasting + faded + fresh(passes)
        found.add(slice(None), scores[None], terms.of(slice(time, time + 1)))
        faded = fading * faded + fresh(fades * math.sqrt(1 - fading**2))
    return np.asarray(found.knots()[0])

"""The whole chain and the kriging, written out plainly from the manual. It imports no formula."""

from dataclasses import dataclass
from typing import Callable

import numpy as np
from support.combinations import NEAREST, RANGE, SPEED, WINDOW, Table


@dataclass(frozen=True)
class Distribution:
    """inverse(Y) for a Gaussian Y. `scale` is what standardising has divided by."""

    centre: np.ndarray
    covariance: np.ndarray
    scale: np.ndarray
    forward: Callable
    inverse: Callable

    def moments(self, extra_variance=0.0):
        """Of the first target, by the trapezoid rule."""
        z = np.linspace(-9, 9, 4001)
        values = self.inverse(self.centre[0] + z * np.sqrt(self.covariance[0, 0] + extra_variance))
        mean = np.average(values, weights=np.exp(-z * z / 2))
        return mean, np.average((values - mean) ** 2, weights=np.exp(-z * z / 2))


def _transform(case, rows):
    """Forward, inverse and slope."""
    if case.transform == "none":
        return lambda z: z, lambda y: y, np.ones_like
    if case.transform == "square_root":
        return np.sqrt, lambda y: np.maximum(y, 0) ** 2, lambda z: 0.5 / np.sqrt(z)
    if case.transform == "logit":
        return (
            lambda z: np.log(z / (100 - z)),
            lambda y: 100 / (1 + np.exp(-y)),
            lambda z: 1 / z + 1 / (100 - z),
        )
    power = {"log": 0, "box_cox": 0.3}.get(case.transform)
    power = _likeliest_power(case, rows) if power is None else power
    if power == 0:
        return np.log, np.exp, lambda z: 1 / z
    return (
        lambda z: (z**power - 1) / power,
        lambda y: np.maximum(1 + power * y, 0) ** (1 / power),
        lambda z: z ** (power - 1),
    )


def _likeliest_power(case, rows):
    design = _design(case, rows) if case.known is None else np.ones((len(rows), 1))

    def deviance(power):
        y = (rows.value**power - 1) / power if power else np.log(rows.value)
        residuals = y - design @ np.linalg.lstsq(design, y, rcond=None)[0]
        return len(y) * np.log(residuals @ residuals) - 2 * (power - 1) * np.log(rows.value).sum()

    return min(np.arange(201) / 100, key=deviance)


def _merged(case, table):
    """The rows, their transformed values, their error variances, and the transform."""
    keys, row_of = np.unique(np.c_[table.day, table.x, table.y], axis=0, return_inverse=True)
    members = [row_of.ravel() == row for row in range(len(keys))]
    rows = Table(*keys.T[[1, 2, 0]], np.array([table.value[each].mean() for each in members]))
    forward, inverse, slope = _transform(case, rows)
    shared, counts = case.model_error * case.sill, np.sum(members, axis=1)
    if table.error is None and not shared:
        return rows, forward(rows.value), 0.0 * counts, counts, forward, inverse
    values, noise = forward(table.value), np.full(len(table), shared)
    if table.error is not None:

        def bias(level):
            return (forward(level + table.error) + forward(level - table.error)) / 2 - forward(
                level
            )

        # The errors are a share of the readings, so the levels are the readings, less their bias.
        level = inverse(values - bias(table.value))
        values, noise = values - bias(level), noise + (table.error * slope(level)) ** 2
    values = np.array([np.average(values[each], weights=1 / noise[each]) for each in members])
    errors = np.array([1 / np.sum(1 / noise[each]) for each in members]) - shared / counts
    return rows, values, errors, counts, forward, inverse


def _standardising(case, rows, values):
    """A function from a table to its means and deviations."""
    if case.standardise == "none":
        return lambda table: (np.zeros(len(table)), np.ones(len(table)))

    def period(table):
        moments = table.times.tolist()
        seasons = {12: 0, 1: 0, 2: 0, 3: 1, 4: 1, 5: 1}
        return {
            "step": table.day,
            "hour": np.array([each.hour for each in moments]),
            "month": np.array([each.month for each in moments]),
            "season": np.array([seasons[each.month] for each in moments]),
        }[case.standardise]

    own, cycle = period(rows), {"hour": 24, "month": 12, "season": 4}.get(case.standardise)
    periods = [each for each in np.unique(own) if np.sum(own == each) > 1]
    moments = np.array([(values[own == p].mean(), values[own == p].std(ddof=1)) for p in periods])
    return lambda table: [np.interp(period(table), periods, m, period=cycle) for m in moments.T]


def _polish(case, rows, values):
    """A function from a table to the polished surface."""
    if not case.polish:
        return lambda table: 0.0

    def bins(coordinate, most, otherwise):
        distinct = sorted(set(coordinate))
        count = len(distinct) if len(distinct) <= most else max(1, round(otherwise))
        return np.array([distinct.index(each) * count // len(distinct) for each in coordinate])

    sites, left = len(set(zip(rows.x, rows.y))), values.copy()
    labels = [bins(axis, sites / 2, sites**0.5 / 2) for axis in (rows.x, rows.y)]
    labels.append(bins(rows.day, len(rows) / 3, len(rows) ** 0.5))
    effects = [dict.fromkeys(sorted(set(each)), 0.0) for each in labels]
    for _ in range(20):
        before = np.abs(left).sum()
        for label, effect in zip(labels, effects):
            for each in effect:
                effect[each] += (median := np.median(left[label == each]))
                left[label == each] -= median
        if np.abs(left).sum() >= before * (1 - 1e-4):
            break

    def along(name, label, effect, table):
        knots = [getattr(rows, name)[label == each].mean() for each in effect]
        return np.interp(getattr(table, name), knots, list(effect.values()))

    return lambda table: sum(
        along(*each, table) for each in zip(("x", "y", "day"), labels, effects)
    )


def _design(case, table):
    angle = 2 * np.pi * table.day / 30
    more = {
        "space": [table.x / 1e5 - 4, table.y / 1e5 - 55],
        "time": [table.day / 90],
        "harmonic": [np.cos(angle), np.sin(angle)],
        "covariate": [table.height / 500],
    }.get(case.trend, [])
    return np.column_stack([np.ones(len(table)), *more])[:, : None if case.known is None else 0]


def _distances(a, b):
    offsets = a.x[:, None] - b.x, a.y[:, None] - b.y, SPEED * (a.day[:, None] - b.day)
    return np.sqrt(sum(each**2 for each in offsets))


def _covariances(case, a, b):
    return case.sill * (np.exp(-_distances(a, b) / RANGE) + 0.1 * (_distances(a, b) == 0))


def plain_prediction(case, table, targets):
    """Jointly for the targets, from the neighbours of the first."""
    if case.past_only:
        table = table[table.day <= targets.day[0]]
    rows, values, errors, counts, forward, inverse = _merged(case, table)
    standard = _standardising(case, rows, values)
    values, errors = (
        (values - standard(rows)[0]) / standard(rows)[1],
        errors / standard(rows)[1] ** 2,
    )
    surface = _polish(case, rows, values)
    values = values - surface(rows) - (case.known or 0)
    near = {
        "all": np.arange(len(rows)),
        "window": np.flatnonzero(np.abs(rows.day - targets.day[0]) <= WINDOW),
        # Of two equally near times, the earlier wins.
        "nearest": np.argsort(_distances(targets, rows)[0] + 1e-7 * rows.day)[:NEAREST],
    }[case.hood]
    noise = np.diag((errors + case.model_error * case.sill / counts)[near])
    design, own = _design(case, rows[near]), _covariances(case, rows[near], rows[near])
    system = np.block([[own + noise, design], [design.T, np.zeros((design.shape[1],) * 2)]])
    right = np.vstack([_covariances(case, rows[near], targets), _design(case, targets).T])
    solved = np.linalg.solve(system, right)
    centre = values[near] @ solved[: len(near)] + surface(targets) + (case.known or 0)
    covariance = _covariances(case, targets, targets) - right.T @ solved
    offset, scale = standard(targets)
    covariance = covariance * np.outer(scale, scale)
    return Distribution(offset + scale * centre, covariance, scale, forward, inverse)

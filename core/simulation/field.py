"""A model's Gaussian field at the data and the cells, drawn as a sum of independent parts.

A product of a spatial and a temporal factor is drawn along each axis in turn. That is quick, and it
keeps a station's lasting traits, which the nearest points in space and time together would miss.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Indices
from ..covariance.base import Correlation, Term
from ..covariance.geometry import Geometry
from ..covariance.parts import parts_of
from ..data.points import Points, site_numbers
from ..model.model import Model
from ..progress import Progress
from .sequential import EXACT_POINTS, Root

_MOST_LATTICE_VALUES = 3e7


@dataclass(frozen=True, eq=False)
class Nodes:
    """The distinct points, by site and time. Each list is in the order in which it is drawn.

    The data's sites come first, and so do the steps' times. Within that, the order is random, so
    that a field fills in from coarse to fine. Points go site by site.
    """

    sites: Array
    times: Array
    site: Indices
    time: Indices
    data_sites: int
    steps: int
    of_rows: Indices
    of_cells: Indices
    """Shape (steps, cells)."""

    @classmethod
    def of(cls, data: Points, cells: Array, steps: Array) -> Nodes:
        """For the data's rows, and for cell positions at the steps' times."""
        rows = len(data)
        positions, times = np.concatenate([data.position, cells]), np.append(steps, data.time)
        first_site, site = _shuffled(site_numbers(positions), rows)
        first_time, time = _shuffled(times, len(steps))
        data_sites = int(site[:rows].max(initial=-1)) + 1
        site = np.append(site[:rows], np.tile(site[rows:], len(steps)))
        time = np.append(time[len(steps) :], np.repeat(time[: len(steps)], len(cells)))
        keys = site.astype(np.int64) * len(first_time) + time
        _, first, point = np.unique(keys, return_index=True, return_inverse=True)
        lists = (positions[first_site], times[first_time], site[first], time[first])
        return cls(
            *lists, data_sites, len(steps), point[:rows], point[rows:].reshape(len(steps), -1)
        )


def _shuffled(keys: Array, leading: int) -> tuple[Indices, Indices]:
    """Distinct keys in random order, those of the `leading` first: an item of each, and ranks."""
    _, first, distinct_of = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(np.random.default_rng(0).random(len(first)) + (first >= leading))
    return first[order], np.argsort(order)[distinct_of]


class Field:
    """Draws the zero-mean process, nugget included, at the nodes."""

    def __init__(self, nodes: Nodes, model: Model, speed: float, progress: Progress) -> None:
        self.size, self._nodes, self._nugget = len(nodes.site), nodes, model.nugget
        self._products: list[tuple[float, Root | None, Root | None]] = []
        self._wholes: list[Root] = []
        lattice = nodes.data_sites * len(nodes.times)
        self.values_held = self.size + (lattice if lattice <= _MOST_LATTICE_VALUES else 0)
        split = (
            lattice <= _MOST_LATTICE_VALUES and model.velocity is None and self.size > EXACT_POINTS
        )
        parts = list(parts_of(model.covariance)) if split else [model.covariance]
        for number, part in enumerate(parts):
            share = progress.part(number / len(parts), (number + 1) / len(parts))
            if isinstance(part, Term):
                space = part.space and _space_root(part.space, nodes.sites, model.geometry, share)
                time = part.time and _time_root(part.time, nodes.times, progress.quiet())
                self._products.append((part.weight, space, time))
            else:
                # The nugget is added last: with it, near points would not screen off the others.
                alone = replace(model, covariance=part, nugget=0.0, fixed=())
                self._wholes.append(_whole_root(alone, nodes, speed, share))

    @property
    def is_exact(self) -> bool:
        """True if no part needed the sequential approximation."""
        roots = [root for _, *pair in self._products for root in pair if root] + self._wholes
        return all(root.size <= EXACT_POINTS for root in roots)

    def draw(self, generators: list[np.random.Generator], progress: Progress) -> Array:
        """Shape (points, realisations), with one generator for each realisation."""

        def noise() -> Array:
            return np.column_stack([each.standard_normal(self.size) for each in generators])

        values: Array = np.sqrt(self._nugget) * noise()
        for root in self._wholes:
            values += root.apply(noise(), progress)
        for weight, space, time in self._products:
            values += np.sqrt(weight) * self._product(space, time, generators, progress)
        return values

    def _product(
        self,
        space: Root | None,
        time: Root | None,
        generators: list[np.random.Generator],
        progress: Progress,
    ) -> Array:
        """Of sites by times, only the steps' times and the data's sites are ever needed."""
        nodes, count = self._nodes, len(generators)
        site, sites, data_sites = nodes.site, len(nodes.sites), nodes.data_sites
        when, times, steps = nodes.time, len(nodes.times), nodes.steps
        if space is None:
            site, sites, data_sites = 0 * site, 1, 1
        if time is None:
            when, times, steps = 0 * when, 1, 1

        def noise(rows: int, columns: int) -> Array:
            return np.stack([each.standard_normal((rows, columns)) for each in generators], -1)

        def along(root: Root | None, values: Array) -> Array:
            """Correlate the first axis, and make it the second."""
            if root is not None and values.size:
                values = root.apply(values.reshape(len(values), -1), progress).reshape(values.shape)
            return values.swapaxes(0, 1)

        early = along(space, noise(sites, steps))
        at_steps = along(time, early)
        values = np.empty((self.size, count))
        is_step = when < steps
        values[is_step] = at_steps[site[is_step], when[is_step]]
        if not is_step.all():
            late = along(space, noise(data_sites, times - steps))
            at_data = along(time, np.concatenate([early[:, :data_sites], late]))
            values[~is_step] = at_data[site[~is_step], when[~is_step]]
        return values


def _space_root(factor: Correlation, sites: Array, geometry: Geometry, progress: Progress) -> Root:
    points = Points(sites, np.zeros(len(sites)))

    def covariances(rows: Indices) -> Array:
        return factor(geometry.distance(points[rows].as_rows(), points[rows].as_columns()))

    stretched = np.stack(geometry.stretched(sites), axis=-1)
    return Root(len(sites), covariances, lambda count: stretched[:count], progress)


def _time_root(factor: Correlation, times: Array, progress: Progress) -> Root:
    def covariances(rows: Indices) -> Array:
        return factor(np.abs(times[rows][..., None] - times[rows][..., None, :]))

    return Root(len(times), covariances, lambda count: times[:count, None], progress)


def _whole_root(model: Model, nodes: Nodes, speed: float, progress: Progress) -> Root:
    points = Points(nodes.sites[nodes.site], nodes.times[nodes.time])
    offsets = np.stack(model.geometry.offsets(points, points[:1]), axis=-1)
    speed = model.covariance.metric_speed() or speed
    gaps = np.diff(np.sort(nodes.times[: nodes.steps]))
    width = float(np.prod(np.sort(np.ptp(nodes.sites, axis=0))[-2:]) ** 0.5)

    def scaled(count: int) -> Array:
        # On a fine grid the nearest points would all be of one step. Shrinking time along with
        # the sites' spacing keeps the steps before and after among them.
        spacing = width / np.sqrt(nodes.site[:count].max() + 1)
        pace = min(speed, 1.5 * spacing / np.median(gaps)) if len(gaps) and width else speed
        return np.column_stack([offsets[:count], pace * (points.time[:count] - points.time[0])])

    return Root(
        len(points), lambda rows: model.matrix(points[rows], points[rows]), scaled, progress
    )

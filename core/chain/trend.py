"""The last stage: polynomials, harmonics and covariates, and their least squares fit."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import linalg

from ..arrays import Array, Mask
from ..data.points import Points
from ..data.timeaxis import Duration
from ..errors import DataError, SettingsError
from .settings import Mean

_INDEPENDENT = 1e-7
"""The least share of a column's spread that the columns before it must leave unexplained."""
_OPEN = 1e-10
"""A singular value below this share of the largest is rounding error."""
_CURVED = 1.5e6
"""Metres. Data that fall this far below the centre's horizon need "up" in their trend too."""


@dataclass(frozen=True, eq=False)
class Trend:
    """Builds design rows, each column centred and scaled as it was for the observations."""

    mean: Mean
    time_unit: str
    origin: Points
    axes: tuple[str, ...]
    names: tuple[str, ...] = ()
    centre: Array | float = 0.0
    scale: Array | float = 1.0
    """A coefficient divided by this is per unit of the column that `names` gives."""
    coefficients: Array = field(default_factory=lambda: np.empty(0))
    root: Array = field(default_factory=lambda: np.empty((0, 0)))
    """inverse(R), for the design Q R of the rows that it was fitted to."""
    unknown: Array = field(default_factory=lambda: np.empty((0, 0)))
    """Its columns are the directions that those rows leave open, as a fold's or a past's may."""
    others: tuple[tuple[str, Trend], ...] = ()
    """The other variables of a cokriging, by name. Their columns are 0 for the value."""

    @classmethod
    def of(cls, mean: Mean, time_unit: str, points: Points, on_globe: bool) -> Trend:
        """The columns for a whole network. Raises `DataError` if it cannot determine them."""
        curved = on_globe and np.ptp(points.position[:, 2]) > _CURVED
        origin = Points(points.position.mean(axis=0), points.time.mean())
        trend = cls(mean, time_unit, origin, ("east", "north", "up")[: 3 if curved else 2])
        names = tuple(name for name, _ in trend._columns(points))
        if len(names) <= 1:
            return replace(trend, names=names)
        raw = trend.design(points)
        _require_independent(raw, names)
        centre, scale = raw.mean(axis=0), raw.std(axis=0)
        centre[0], scale[0] = 0.0, 1.0
        return replace(trend, names=names, centre=centre, scale=scale)

    def beside(self, others: Mapping[str, Trend]) -> Trend:
        """With columns for other variables after the constant: their constants, then the rest."""
        joint = replace(self, others=tuple(others.items()))
        added = tuple(joint._other_names())
        centre, scale = (
            np.insert(np.broadcast_to(own, len(self.names)), 1, np.full(len(added), plain))
            for own, plain in ((self.centre, 0.0), (self.scale, 1.0))
        )
        return replace(joint, names=("mean", *added, *self.names[1:]), centre=centre, scale=scale)

    def joint_design(self, designs: Sequence[Array]) -> Array:
        """The rows of all the variables, one after another, from each one's own design."""
        constants = linalg.block_diag(*(each[:, :1] for each in designs))
        constants[:, 0] = 1.0
        rest = linalg.block_diag(*(each[:, 1:] for each in designs))
        return np.hstack([constants, np.roll(rest, 1 - designs[0].shape[1], axis=1)])

    def _other_names(self) -> Iterator[str]:
        yield from (f"mean of {name}" for name, _ in self.others)
        yield from (f"{term} of {name}" for name, each in self.others for term in each.names[1:])

    def fit(self, design: Array, values: Array) -> Trend:
        """By ordinary least squares. What the rows leave open stays at zero."""
        count = design.shape[1]
        if not count:
            return self
        ridge = _OPEN / 100 * np.sqrt(len(design)) * np.eye(count)
        upper = triangular_root(np.vstack([design, ridge]))
        _, sizes, directions = np.linalg.svd(upper)
        unknown = directions[sizes < _OPEN * sizes[0]].T
        root = (np.eye(count) - unknown @ unknown.T) @ np.linalg.inv(upper)
        coefficients = np.linalg.lstsq(design, np.nan_to_num(values), rcond=_OPEN)[0]
        return replace(self, coefficients=coefficients, root=root, unknown=unknown)

    def at(self, design: Array) -> Array:
        """The known mean or the fitted trend, for design rows (..., columns)."""
        return np.einsum("...p,p->...", design, self.coefficients) + (self.mean.known or 0.0)

    @property
    def of_time_alone(self) -> Mask:
        """Which columns are the polynomial and the harmonics in time."""
        stop = len(self.names) - len(self.mean.covariates)
        index = np.arange(len(self.names))
        found = (index >= stop - self.mean.time_trend - 2 * self.mean.harmonics) & (index < stop)
        of_others = [flag for _, each in self.others for flag in each.of_time_alone[1:]]
        found[1 + len(self.others) :][: len(of_others)] = of_others
        return found

    @property
    def of_place(self) -> Mask:
        """Which columns are neither constants nor of time alone."""
        return ~self.of_time_alone & (np.arange(len(self.names)) > len(self.others))

    def design(self, points: Points) -> Array:
        """Shape (..., columns). The first is the constant; with a known mean there are none."""
        shape = np.broadcast_shapes(points.position.shape[:-1], points.time.shape)
        columns = [np.broadcast_to(value, shape) for _, value in self._columns(points)]
        if not columns:
            return np.empty((*shape, 0))
        return (np.stack(columns, axis=-1) - self.centre) / self.scale

    def _columns(self, points: Points) -> Iterator[tuple[str, Array | float]]:
        if self.mean.known is not None:
            return
        yield "mean", 1.0
        yield from ((name, 0.0) for name in self._other_names())
        if self.mean.space_trend:
            yield from self._space_columns((points.position - self.origin.position) / 1000)
        for power, sign in [(1, ""), (2, "²")][: self.mean.time_trend]:
            yield f"time{sign} ({self.time_unit}{sign})", (points.time - self.origin.time) ** power
        for order in range(1, self.mean.harmonics + 1):
            angle = 2 * np.pi * (points.time * order / self._period() % 1)
            yield f"cosine {order}", np.cos(angle)
            yield f"sine {order}", np.sin(angle)
        for name in self.mean.covariates:
            if name not in points.columns:
                raise DataError(
                    f'The mean uses the covariate "{name}", but no field or raster supplies it. '
                    'Add it to "Covariate fields" or "Covariate rasters".'
                )
            yield name, points.columns[name]

    def _space_columns(self, kilometres: Array) -> Iterator[tuple[str, Array]]:
        for index, axis in enumerate(self.axes):
            yield f"{axis} (km)", kilometres[..., index]
        if self.mean.space_trend == 2:
            # On a sphere, up² follows from the other terms.
            for i, first in enumerate(self.axes[:2]):
                for j, second in enumerate(self.axes[i:], start=i):
                    name = f"{first}²" if i == j else f"{first} × {second}"
                    yield f"{name} (km²)", kilometres[..., i] * kilometres[..., j]

    def _period(self) -> float:
        if self.mean.period is None and self.time_unit == "steps":
            raise SettingsError('Harmonics on a plain time axis need a "Period", in steps.')
        return (self.mean.period or Duration(1, "years")).length_in(self.time_unit)


def triangular_root(tall: Array) -> Array:
    """The R of tall = Q R, with no negative number on its diagonal."""
    upper = np.asarray(np.linalg.qr(tall, mode="r"))
    return upper * np.copysign(1.0, upper.diagonal())[:, None]


def _require_independent(raw: Array, names: tuple[str, ...]) -> None:
    count, columns = raw.shape
    if count <= columns:
        raise DataError(
            f"The trend has {columns} coefficients, but there are only {count} observations. "
            "Lower its degree, or remove harmonics or covariates."
        )
    spread = raw.std(axis=0)
    for index in range(1, columns):
        harmonic = names[index].startswith(("sine ", "cosine "))
        size = 1e4 if harmonic else np.abs(raw[:, index]).max()
        if spread[index] <= 1e-12 * size:
            raise DataError(
                f'The trend term "{names[index]}" is constant over the observations, so it cannot '
                "be told from the mean. Remove it."
            )
    standard = (raw[:, 1:] - raw[:, 1:].mean(axis=0)) / spread[1:]
    triangle = triangular_root(standard / np.sqrt(count))
    collinear = np.flatnonzero(np.diag(triangle) < _INDEPENDENT)
    if len(collinear):
        index = collinear[0]
        weights = np.linalg.solve(triangle[:index, :index], triangle[:index, index])
        others = ", ".join(f'"{names[i + 1]}"' for i in np.flatnonzero(np.abs(weights) > 1e-6))
        raise DataError(
            f'The trend term "{names[index + 1]}" is collinear with {others} over the '
            "observations, so their effects cannot be told apart. Remove one of them."
        )

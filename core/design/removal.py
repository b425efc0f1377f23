"""What the variance rises by as stations go, exactly and without kriging again.

With Q the rows' precision matrix, the trend projected out, and w a target's kriging weights, its
variance rises by w_g' inverse(Q_gg) w_g without the rows g. Summed over the targets, that is the
trace of inverse(Q_gg) M_gg, where M sums w w'. Once g is gone, Q and M change by low ranks.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices
from ..linear import product, whitener_of
from ..progress import Progress

_RIDGE = 1e-11
"""Of a row's precision. It keeps a station's block regular where the trend depends on it."""
INDISPENSABLE = 1e5
"""A variance that rises so many times over says that the trend can no longer be told."""
_PENDING = 192
"""Columns of changes that are gathered before they are applied, in one large product."""


@dataclass(frozen=True, eq=False)
class _StationBlocks:
    """Q_gg and M_gg of stations with about equally many rows. Row -1 pads them."""

    stations: Indices
    rows: Indices
    precision: Array
    usage: Array


class Removal:
    """One system's Q and M, from which stations are taken one after another."""

    def __init__(self, precision: Array, diagonal: Array, usage: Array, stations: Indices) -> None:
        """`diagonal` is that of inverse(K), and `stations` has an entry for each row."""
        self._precision, self._usage, self._stations = precision, usage, stations
        self._ridge = _RIDGE * diagonal
        self._start_afresh()

    def _start_afresh(self) -> None:
        count = len(self._stations)
        self._u, self._z = np.zeros((2, count, 0))
        self._is_left = np.ones(count, dtype=bool)
        order = np.argsort(self._stations, kind="stable")
        names, firsts, sizes = np.unique(
            self._stations[order], return_index=True, return_counts=True
        )
        classes, self._blocks = np.ceil(np.log2(sizes)), []
        for own in (classes == each for each in np.unique(classes)):
            slots = np.arange(sizes[own].max())
            is_row = slots < sizes[own, None]
            rows = np.where(is_row, order[np.minimum(firsts[own, None] + slots, count - 1)], -1)
            precision, usage = (
                each[rows[:, :, None], rows[:, None]] * (is_row[:, :, None] & is_row[:, None])
                for each in (self._precision, self._usage)
            )
            precision[:, slots, slots] += np.where(is_row, self._ridge[rows], 1.0)
            self._blocks.append(_StationBlocks(names[own], rows, precision, usage))

    def among(self, rows: Indices) -> tuple[Array, Array]:
        """Q and M of some rows, before any station is dropped."""
        pairs = np.ix_(rows, rows)
        return self._precision[pairs] + np.diag(self._ridge[rows]), self._usage[pairs]

    def rises(self, count: int) -> Array:
        """In the summed variance, for each of `count` stations; 0 for one that is not here."""
        rises = np.zeros(count)
        for block in self._blocks:
            rises[block.stations] = np.einsum(
                "gii->g", np.linalg.solve(block.precision, block.usage)
            )
        return np.abs(rises)  # a singular block's vast result has either sign

    def drop(self, station: int) -> None:
        """Q becomes Q - u u', and M becomes M - u z' - z u'."""
        rows = np.flatnonzero(self._stations == station)
        if not len(rows):
            return
        precision, usage = self._precision[rows].T, self._usage[rows].T
        if self._u.size:
            u, z = self._u, self._z
            both = product(u, np.hstack([u[rows].T, z[rows].T]))
            precision = precision - both[:, : len(rows)]
            usage = usage - both[:, len(rows) :] - product(z, u[rows].T)
        whitener = whitener_of(precision[rows] + np.diag(self._ridge[rows]))
        u, y = product(precision, whitener.T), product(usage, whitener.T)
        z = y - product(u, product(whitener, y[rows])) / 2
        self._u, self._z = np.hstack([self._u, u]), np.hstack([self._z, z])
        self._is_left[rows] = False
        if self._u.shape[1] >= _PENDING:
            self._apply_pending()
        else:
            self._update_blocks(station, u, z)

    def _update_blocks(self, station: int, u: Array, z: Array) -> None:
        for block in self._blocks:
            is_used = ((block.rows >= 0) & self._is_left[block.rows])[..., None]
            own_u, own_z = u[block.rows] * is_used, z[block.rows] * is_used
            cross = own_u @ own_z.swapaxes(1, 2)
            block.precision[...] -= own_u @ own_u.swapaxes(1, 2)
            block.usage[...] -= cross + cross.swapaxes(1, 2)
            block.usage[block.stations == station] = 0.0

    def _apply_pending(self) -> None:
        left = np.flatnonzero(self._is_left)
        u, z, pairs = self._u[left], self._z[left], np.ix_(left, left)
        self._precision, self._usage = self._precision[pairs], self._usage[pairs]
        if len(left):
            self._precision -= product(u, u.T)
            self._usage -= product(np.hstack([u, z]), np.hstack([z, u]).T)
        self._stations, self._ridge = self._stations[left], self._ridge[left]
        self._start_afresh()


@dataclass(frozen=True, eq=False)
class Ranking:
    """An entry for each station. NaN stands for a variance without bound."""

    loss: Array
    drop_order: Indices
    rise: Array
    """With this station gone, and all those before it."""
    surprising: Sequence[int] = ()
    """Stations without which censored maps would look surer."""

    @classmethod
    def of(cls, loss: Array, gone: Sequence[int], rise: Array) -> Ranking:
        """The stations that could not go come last, by their own loss."""
        order = np.argsort(loss, kind="stable")
        rest = order[~np.isin(order, gone)]
        return cls(
            np.where(loss < INDISPENSABLE, loss, np.nan), np.argsort([*gone, *rest]) + 1, rise
        )


def rank(removals: Sequence[Removal], variance: float, count: int, progress: Progress) -> Ranking:
    """Drop whichever of `count` stations is missed least, again and again."""

    def rises() -> Array:
        return np.sum([each.rises(count) for each in removals], axis=0) / variance

    first = now = rises()
    gone, rise, total = list[int](), np.full(count, np.nan), 0.0
    for turn in range(1, count):
        station = int(np.argmin(np.where(np.isnan(rise), now, np.inf)))
        if not now[station] < INDISPENSABLE * (1 + total):
            break
        total += now[station]
        gone.append(station)
        rise[station] = total
        try:
            for each in removals:
                progress.check()
                each.drop(station)
            now = rises()
        except np.linalg.LinAlgError:  # in some window, the trend depended on it after all
            rise[station] = np.nan
            break
        progress.advance(1 - (1 - turn / count) ** 2)
    return Ranking.of(first, gone, rise)

"""A few cells of a block, whose covariances with the data give those of all its cells.

    c(x) = sum over j of w_j(x) c(x_j)

So only those cells are kriged, jointly, and one set of weights serves every step. They are picked
by pivoted Gram-Schmidt, on the covariances to the stations around the block at a few time lags.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import linalg
from scipy.spatial import cKDTree

from ...arrays import Array, Indices, Mask, spread_fractions
from ...chain.sample import Sample
from ...covariance.base import StationaryCovariance
from ...data.points import Points, compact_blocks
from ...linear import lower_product, product
from ...model.model import Model
from ...progress import Progress
from .features import product_terms, spatial_factors

_BLOCK_CELLS, _BLOCK_SITES = (700, 3000), 30
"""The range of a block's size. Each site in it adds one or two cells to its skeleton."""
_FEWEST_CELLS = 200
_FEWEST_FEATURES = 100
"""With fewer, each cell's own product costs no more than its weights."""
_TOLERANCE = 7e-4
"""The error left in a cell's covariances, as a share of the variogram at the nearest station."""
_CHECKS = 4
"""The cells that the weights serve worst are kriged too, to check each step."""
_ALLOWED = 0.005
"""Standard errors by which those may be off, so that the others are within 0.01."""
_MOST_RANK = 0.3
"""Of a block's cells. Beyond that, it is cheaper to krige them all."""
_NEAR_SITES, _FAR_SITES = 40, 32
_FINER = 4
"""Times as many near sites, and as small an error, after a check has failed."""
_REVISITS = (0.25, 1.0, 4.0, 30.0)
_REMEMBERED_BYTES = 1.5e8


@dataclass(eq=False)
class Block:
    """Without nodes, every cell is to be kriged."""

    cells: Indices
    nodes: Indices
    """Positions among `cells`: the skeleton, and then the checks."""
    weights: Array
    """Shape (skeleton, cells)."""
    maker: Skeletons
    is_fine: bool
    _finer: Block | None = None

    def finer(self, position: Array) -> Block:
        """The next to try, given the positions of the tile's cells."""
        if self.is_fine:
            return replace(self, nodes=self.cells[:0])
        self._finer = self._finer or self.maker.block(self.cells, position, is_fine=True)
        return self._finer

    def interpolate(self, joint: Array, weighted: Array) -> tuple[Array, Array]:
        """From the nodes' projections (steps, nodes, ...) to those of each cell alone."""
        weights, rank = self.weights, len(self.weights)
        halves = np.tril(joint[:, :rank, :rank] * (2 - np.eye(rank)))
        explained = [
            np.einsum("rn,rn->n", lower_product(half, weights), weights) for half in halves
        ]
        spread = product(weighted[:, :rank].swapaxes(1, 2).reshape(-1, rank), weights)
        return np.array(explained), spread.reshape(len(joint), -1, len(self.cells)).swapaxes(1, 2)

    def is_rough(self, joint: Array, weighted: Array, trends: Array) -> Mask:
        """The steps at which a checked cell is too far off, given their trends' coefficients."""
        rank, columns = len(self.weights), trends.shape[1]
        weights, exact = self.weights[:, self.nodes[rank:]], np.einsum("scc->sc", joint)[:, rank:]
        explained = np.einsum("src,rc->sc", joint[:, :rank, :rank] @ weights, weights)
        off, variance = weights.T @ weighted[:, :rank] - weighted[:, rank:], self.maker.sill - exact
        errors = off[..., columns] - np.einsum("scp,sp->sc", off[..., :columns], trends)
        allowed = _ALLOWED * np.sqrt(np.maximum(variance, 0.0))
        is_close = (np.abs(errors) <= allowed) & (
            np.abs(explained - exact) <= 2 * _ALLOWED * variance
        )
        return ~is_close.all(axis=1)


@dataclass(eq=False)
class Skeletons:
    """Finds those of each tile, and remembers them as far as memory allows."""

    model: Model
    sites: Array
    lags: Array
    sill: float
    usual: float
    """The variogram half way between neighbouring sites."""
    _known: dict[int, list[Block]] = field(default_factory=dict)
    _bytes: int = 0

    @classmethod
    def if_useful(cls, sample: Sample, model: Model) -> Skeletons | None:
        """None for small systems, and for models in which a lag is not all that counts."""
        covariance, terms = model.covariance, product_terms(model, on_sites=False)
        is_plain = isinstance(covariance, StationaryCovariance) and model.velocity is None
        features = len(sample.sites) * len(spatial_factors(terms)) if terms else len(sample)
        if not is_plain or covariance.intrinsic or features < _FEWEST_FEATURES:
            return None
        spacing = np.median(cKDTree(sample.sites).query(sample.sites, [2])[0])
        revisits = () if terms and len(spatial_factors(terms)) == 1 else _REVISITS
        lags = sample.revisit * np.array([0.0, *revisits])
        apart = np.outer([0, min(spacing, sample.diagonal) / 2], np.eye(sample.sites.shape[1])[0])
        sill, near = model.between(Points(apart[0], np.zeros(1)), Points(apart, np.zeros(2)))
        return cls(model, sample.sites, lags, float(sill), float(sill - near))

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_known": {}, "_bytes": 0}

    def of(self, position: Array, progress: Progress) -> list[Block]:
        """For the positions (cells, dimension) of one tile."""
        key = hash(position.tobytes())
        if (blocks := self._known.get(key)) is not None:
            return blocks
        is_inside = (self.sites >= position.min(axis=0)) & (self.sites <= position.max(axis=0))
        size = np.clip(
            len(position) * _BLOCK_SITES / (is_inside.all(axis=1).sum() + 1), *_BLOCK_CELLS
        )
        labels = compact_blocks(position, max(0, round(math.log2(len(position) / size))))
        blocks = []
        for label in range(labels.max() + 1):
            progress.check()
            blocks.append(self.block(np.flatnonzero(labels == label), position))
        if self._bytes < _REMEMBERED_BYTES:
            self._bytes += sum(each.cells.nbytes * (1 + len(each.nodes)) for each in blocks)
            self._known[key] = blocks
        return blocks

    def block(self, cells: Indices, position: Array, is_fine: bool = False) -> Block:
        """For some of the positions."""
        most, effort = int(_MOST_RANK * len(cells)), _FINER if is_fine else 1
        sites = self._around(position[cells], effort)
        if len(cells) >= _FEWEST_CELLS and len(sites) < 2 * most * effort:
            table, allowed = self._covariances(sites, position[cells])
            if (found := _pivots(table, allowed / effort, most)) is not None:
                return Block(cells, *found, self, is_fine)
        return Block(cells, cells[:0], np.empty(0), self, is_fine)

    def _around(self, position: Array, effort: int) -> Array:
        """The sites in and beside a block, and some of the others at every distance."""
        centre = position.mean(axis=0)
        radius = np.linalg.norm(position - centre, axis=1).max()
        distance = np.linalg.norm(self.sites - centre, axis=1)
        order, near = (
            np.argsort(distance),
            int(np.sum(distance < 1.3 * radius)) + _NEAR_SITES * effort,
        )
        rest = order[near:]
        if len(rest) > _FAR_SITES:
            rest = rest[np.unique((len(rest) * spread_fractions(_FAR_SITES) ** 3).astype(int))]
        return self.sites[np.append(order[:near], rest)]

    def _covariances(self, sites: Array, position: Array) -> tuple[Array, Array]:
        """Shape (cells, some sites at some lags), and the error allowed in each cell's."""
        model, sill, cells = self.model, self.sill, Points(position[:, None], np.zeros(()))
        # The cusp at a station changes with the lag. Further off, two lags show all that does.
        near = sites[: max(len(sites) - _FAR_SITES - _NEAR_SITES // 2, _NEAR_SITES // 2)]
        parts = [
            model.between(cells, Points(near if number % 4 else sites, np.full(1, lag)))
            for number, lag in enumerate(self.lags)
        ]
        variogram = np.maximum(sill - parts[0].max(axis=1), 0.0)
        allowed = _TOLERANCE * np.sqrt(variogram * np.minimum(variogram, self.usual))
        # A constant among them makes the weights add up to one.
        table = np.hstack([np.full((len(position), 1), 3 * sill), *parts])
        return table, np.maximum(allowed, 1e-10 * sill + 1e-150)


def _pivots(table: Array, allowed: Array, most: int) -> tuple[Indices, Array] | None:
    """The nodes and the weights for a table's rows, or None if that takes more than `most`."""
    first = int(allowed.argmin())
    basis, loads = np.empty((most, table.shape[1])), np.empty((most, len(table)))
    basis[0] = table[first] / np.linalg.norm(table[first])
    loads[0] = product(table, basis[0])
    # What all cells share goes first, or the squares that are left would have no digits.
    table -= np.outer(loads[0], basis[0])
    left, nodes = np.einsum("ij,ij->i", table, table), [first]
    weight = 1 / np.maximum(allowed**2, 1e-13 * left)
    while (excess := left * weight).max() > 1:
        if (rank := len(nodes)) == most:
            return None
        nodes.append(pivot := int(excess.argmax()))
        fresh = table[pivot] - loads[1:rank, pivot] @ basis[1:rank]
        fresh -= (basis[:rank] @ fresh) @ basis[:rank]
        basis[rank] = fresh / np.linalg.norm(fresh)
        loads[rank] = product(table, basis[rank])
        left -= loads[rank] ** 2
        left[pivot] = 0.0
    loads = loads[: len(nodes)]
    weights = linalg.solve_triangular(loads[:, nodes], loads, check_finite=False)
    # The worst of each part of the block, lest all the checks lie side by side.
    parts = np.array_split(np.arange(len(table)), _CHECKS)
    checks = [part[excess[part].argmax()] for part in parts]
    return np.append(nodes, checks), np.ascontiguousarray(weights)

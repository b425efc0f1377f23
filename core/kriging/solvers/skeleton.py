"""A few cells of a block, whose covariances with the data give those of all its cells.

    c(x) = sum over j of w_j(x) c(x_j)

So only those cells are kriged, jointly, and one set of weights serves every step. They are picked
by pivoted Gram-Schmidt, on the covariances to the stations around the block at a few time lags.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import linalg
from scipy.spatial import cKDTree

from ...arrays import Array, Indices, Mask, spread_fractions
from ...chain.sample import Sample
from ...covariance.base import StationaryCovariance
from ...covariance.expansion import Expansion
from ...covariance.parameters import Role, walk
from ...covariance.shapes import Spherical
from ...data.points import Points, halves
from ...linear import invert_lower, lower_product, product
from ...model.model import Model
from ...progress import Progress
from .features import product_terms, spatial_factors

_BLOCK_CELLS, _SPARSE_BLOCK_CELLS, _FEW_SITES = 1000, 3000, 16
"""The most in a block with many sites, and with few. Each site adds some cells to a skeleton."""
_FEWEST_CELLS = 200
_FEWEST_FEATURES = 100
"""With fewer, each cell's own product costs no more than its weights."""
_TOLERANCE = 1e-3
"""The error left in a cell's covariances, as a share of the variogram at the nearest station."""
_CHECKS = 8
"""The cells that the weights serve worst are kriged too, to check each step."""
_ALLOWED = 0.005
"""Standard errors by which those may be off, so that the others are within 0.01."""
_MOST_RANK = 0.45
"""Of a block's cells. Beyond that, it is cheaper to krige them all."""
_NEAR_SITES, _FAR_SITES = 24, 32
_FINER = 4
"""Times as many near sites, and as small an error, after a check has failed."""
_OFFERED, _MOST_LAGS = 48, 8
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
        is_close = np.abs(errors) <= allowed
        is_close &= np.abs(explained - exact) <= 2 * _ALLOWED * variance
        return ~is_close.all(axis=1)


@dataclass(eq=False)
class Skeletons:
    """Finds those of each tile, and remembers them as far as memory allows."""

    model: Model
    sites: Array
    lags: Array
    sill: float
    usual: float
    """The variance half way between two neighbouring sites, given those two."""
    _known: dict[int, list[Block]] = field(default_factory=dict)
    _bytes: int = 0

    @classmethod
    def if_useful(cls, sample: Sample, model: Model) -> Skeletons | None:
        """None for small systems, and for models in which a lag is not all that counts."""
        covariance, terms = model.covariance, product_terms(model, on_sites=False)
        features = len(sample.sites) * len(spatial_factors(terms)) if terms else len(sample)
        if not isinstance(covariance, StationaryCovariance) or covariance.intrinsic:
            return None
        if model.velocity is not None or features < _FEWEST_FEATURES:
            return None
        # Its kink at the range would cross a block somewhere else at every lag.
        joint = [node for _, node, role in walk(model) if role is Role.JOINT]
        if any(isinstance(each, Spherical) and each.range < sample.diagonal / 2 for each in joint):
            return None
        sites = sample.sites if sample.variables == 1 else np.unique(sample.sites, axis=0)
        apart = np.stack(model.geometry.stretched(sites), axis=-1) if model.vertical else sites
        spacing = np.median(cKDTree(apart).query(apart, [2])[0])
        reaches = min(spacing, sample.diagonal) * np.array([0, 0.5, 1])
        sill, near, far = model.at(reaches, np.zeros(1))
        usual = float(max(1.5 * sill - 2 * near + 0.5 * far, 0.0))
        # The lags at which the covariance has the most different shapes in space.
        distances = np.append(0.0, np.geomspace(1e-3, 2, 60) * (sample.diagonal or 1.0))
        longest = sample.revisit + np.ptp(sample.times)
        lags = np.append(0.0, np.geomspace(sample.revisit / 50, longest, 60))
        error = _TOLERANCE * usual / (sill or 1.0)
        lags = Expansion.of(covariance, distances, lags, error).lags[:_MOST_LAGS]
        return cls(model, sites, np.union1d(0.0, lags), float(sill), usual)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_known": {}, "_bytes": 0}

    def of(self, position: Array, progress: Progress) -> list[Block]:
        """For the positions (cells, dimension) of one tile."""
        key = hash(position.tobytes())
        if (blocks := self._known.get(key)) is not None:
            return blocks
        blocks = []
        for cells in self._parts(np.arange(len(position)), position):
            progress.check()
            blocks.append(self.block(cells, position))
        if self._bytes < _REMEMBERED_BYTES:
            self._bytes += sum(each.cells.nbytes * (1 + len(each.nodes)) for each in blocks)
            self._known[key] = blocks
        return blocks

    def _parts(self, cells: Indices, position: Array) -> list[Indices]:
        """Halves, and halves of those, until each is small or holds few sites."""
        axes = slice(-1 if self.model.vertical else None)  # a profile counts at any level
        own, places = position[cells, axes], self.sites[:, axes]
        sites = np.count_nonzero(((places >= own.min(0)) & (places <= own.max(0))).all(axis=1))
        if len(cells) <= (_SPARSE_BLOCK_CELLS if sites <= _FEW_SITES else _BLOCK_CELLS):
            return [np.sort(cells)]
        parts = halves(position, cells, len(cells) // 2)
        return [each for half in parts for each in self._parts(half, position)]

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
        order = np.argsort(distance)
        near = int(np.sum(distance < 1.3 * radius)) + _NEAR_SITES * effort
        rest = order[near:]
        if len(rest) > _FAR_SITES:
            rest = rest[np.unique((len(rest) * spread_fractions(_FAR_SITES) ** 3).astype(int))]
        return self.sites[np.append(order[:near], rest)]

    def _covariances(self, sites: Array, position: Array) -> tuple[Array, Array]:
        """Shape (cells, some sites at some lags), and the error allowed in each cell's."""
        sill, now = self.sill, np.zeros(())
        distance = self.model.geometry.distance(Points(position[:, None], now), Points(sites, now))
        # The cusp at a station changes with the lag. Further off, a few lags show all that does.
        near = distance[:, : max(len(sites) - _FAR_SITES, _FAR_SITES)].copy()
        parts = [self.model.at(near if k % 3 else distance, lag) for k, lag in enumerate(self.lags)]
        variogram = np.maximum(sill - parts[0].max(axis=1), 0.0)
        allowed = _TOLERANCE * np.sqrt(variogram * np.minimum(variogram, self.usual))
        # A constant among them makes the weights add up to one.
        table = np.hstack([np.full((len(position), 1), 3 * sill), *parts])
        return table, np.maximum(allowed, 1e-10 * sill + 1e-150)


def _pivots(table: Array, allowed: Array, most: int) -> tuple[Indices, Array] | None:
    """The nodes and the weights for a table's rows, or None if that takes more than `most`.

    Each round offers the worst row of each part of the table, and takes those that add the most.
    """
    nodes = [int(allowed.argmin())]
    basis = table[nodes] / np.linalg.norm(table[nodes])
    loads = product(basis, table.T)
    # What all cells share goes first, or the squares that are left would have no digits.
    table -= loads.T * basis
    left = np.einsum("ij,ij->i", table, table)
    weight = 1 / np.maximum(allowed**2, 1e-13 * left)
    while (excess := left * weight).max() > 1:
        if len(nodes) >= most:
            return None
        offered = _worst_of_parts(excess, _OFFERED)
        fresh = table[offered] * np.sqrt(weight[offered, None])
        for _ in range(2):
            fresh -= product(product(fresh, basis.T), basis)
        vectors, upper, order = linalg.qr(
            fresh.T, mode="economic", pivoting=True, check_finite=False
        )
        gains = np.abs(upper.diagonal())
        taken = max(1, int(np.sum(gains > max(1.0, gains[0] / 20))))
        nodes += offered[order[:taken]].tolist()
        more = product(vectors.T[:taken], table.T)
        basis, loads = np.vstack([basis, vectors.T[:taken]]), np.vstack([loads, more])
        left -= np.einsum("rn,rn->n", more, more)
        left[nodes] = 0.0
    weights = product(invert_lower(np.tril(loads[:, nodes].T)).T, loads)
    return np.append(nodes, _worst_of_parts(excess, _CHECKS)), weights


def _worst_of_parts(excess: Array, parts: int) -> Indices:
    """One position from each run of the cells."""
    length = -(-len(excess) // parts)
    runs = np.pad(excess, (0, -len(excess) % length), constant_values=-np.inf).reshape(-1, length)
    return runs.argmax(axis=1) + length * np.arange(len(runs))

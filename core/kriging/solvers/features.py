"""The few numbers per target from which its covariances with all the rows of a window follow.

Seven days at 69 stations are 483 rows, but only 69 x 4 distinct pairs of station and |lag|; for a
product-sum model they come down to 69 spatial correlations and a constant. A tile's features also
serve every step.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse

from ...arrays import Array, Indices, chunks
from ...chain.sample import Sample
from ...covariance.base import Correlation, Term
from ...covariance.geometry import Geometry
from ...data.points import Points
from ...model.model import Model
from .dense import CACHE_VALUES
from .factorisation import Loading
from .lags import distinct_pairs
from .windows import Members

_NEARLY_ALL = 0.9


@dataclass(frozen=True, eq=False)
class StepWindow:
    """One step's needs: its window's members, and the times that it averages."""

    members: Members
    times: Array
    shares: Array


@dataclass(frozen=True, eq=False)
class LagFeatures:
    """The covariance itself, at distinct pairs of station and lag."""

    model: Model
    sites: Points
    first: Array
    second: Array
    cells: Indices
    """Which of lags by sites are features, as lag * sites + site."""

    def __len__(self) -> int:
        return len(self.cells)

    def at(self, position: Array) -> Array:
        """Shape (features, targets)."""
        model, table = self.model, np.empty((len(self), len(position)))
        if 1.3 * len(self) >= len(self.first) * len(self.sites):
            # On a nearly full lattice, what depends on the site alone is evaluated once.
            rows = self.sites.as_rows().at(self.first[:, None, None])
            for part in chunks(len(position), max(2 * CACHE_VALUES / len(self), 32)):
                whole = model.between(rows, Points(position[part], self.second[:, None, None]))
                whole = whole.reshape(-1, whole.shape[-1])
                table[:, part] = whole if len(whole) == len(self) else whole[self.cells]
            return table
        lag, site = np.divmod(self.cells, len(self.sites))
        distance = None
        if model.is_function_of_lags:
            distance = model.geometry.distance(self.sites.as_rows(), Points(position, np.zeros(())))
        for part in chunks(len(self), CACHE_VALUES / 2 / len(position)):
            first, second = self.first[lag[part], None], self.second[lag[part], None]
            if distance is None:
                rows = self.sites[site[part]].as_rows().at(first)
                table[part] = model.between(rows, Points(position, second))
            elif model.secondary:
                pair = self.sites[site[part]].as_rows().variable, 0
                lags = distance[site[part]], np.abs(first - second)
                table[part] = model.coregionalisation.with_nuggets(*lags, *pair)
            else:
                table[part] = model.at(distance[site[part]], np.abs(first - second))
        return table


@dataclass(frozen=True, eq=False)
class TermFeatures:
    """A constant, then each distinct spatial factor at every station."""

    geometry: Geometry
    sites: Array
    factors: tuple[Correlation, ...]

    def __len__(self) -> int:
        return 1 + len(self.factors) * len(self.sites)

    def at(self, position: Array) -> Array:
        """Shape (features, targets)."""
        now = np.zeros(())
        distance = self.geometry.distance(Points(self.sites[:, None], now), Points(position, now))
        return np.vstack([np.ones(len(position)), *(factor(distance) for factor in self.factors)])


@dataclass(frozen=True, eq=False)
class Folding:
    """Features for a batch of steps; for each step, those that it uses and its loading on them."""

    features: LagFeatures | TermFeatures
    columns: list[Indices | None]
    loadings: list[Loading]


def product_terms(model: Model, on_sites: bool) -> tuple[Term, ...] | None:
    """The model as a sum of products. The nugget matters only to targets on a station."""
    is_plain = model.velocity is None and not model.secondary
    terms = model.covariance.separable_terms() if is_plain else None
    if terms is not None and on_sites and model.nugget:
        return (*terms, Term(model.nugget, _is_zero, _is_zero))
    return terms


def spatial_factors(terms: Sequence[Term]) -> tuple[Correlation, ...]:
    """The distinct spatial factors."""
    factors: list[Correlation] = []
    for term in terms:
        if term.space is not None and term.space not in factors:
            factors.append(term.space)
    return tuple(factors)


def fold_steps(
    sample: Sample, model: Model, windows: Sequence[StepWindow], on_sites: bool
) -> Folding:
    """Fold by terms where that leaves fewer features, and by lags otherwise."""
    terms = product_terms(model, on_sites)
    if terms is not None:
        widest = max((window.members for window in windows), key=len)
        per_site = len(widest) / len(np.unique(sample.site_of[widest.rows]))
        if len(spatial_factors(terms)) <= max(1.0, per_site / 2):
            return _fold_terms(sample, model, windows, terms)
    return _fold_lags(sample, model, windows)


def _fold_terms(
    sample: Sample, model: Model, windows: Sequence[StepWindow], terms: Sequence[Term]
) -> Folding:
    factors = spatial_factors(terms)
    blocks = np.arange(len(factors))

    def in_time(times: Array, window: StepWindow) -> Array:
        """Shape (1 + factors, times)."""
        lags = np.abs(times[:, None] - window.times)
        found = np.zeros((1 + len(factors), len(times)))
        for term in terms:
            row = 0 if term.space is None else 1 + factors.index(term.space)
            found[row] += term.weight * (
                window.shares.sum() if term.time is None else term.time(lags) @ window.shares
            )
        return found

    @lru_cache(maxsize=1)
    def layout(members: Members) -> tuple[Indices, Indices, Indices, Indices]:
        """Its sites, the features of each member, its times, and that of each row."""
        site_of = np.append(sample.site_of[members.rows], members.level_sites)
        own_sites, site_of = np.unique(site_of, return_inverse=True)
        loads = np.hstack([0 * site_of[:, None], 1 + site_of[:, None] + blocks * len(own_sites)])
        times, time_of = np.unique(sample.time_of[members.rows], return_inverse=True)
        return own_sites, loads.astype(np.int32), times, time_of

    sites = np.unique(np.concatenate([layout(window.members)[0] for window in windows]))
    features = TermFeatures(model.geometry, sample.sites[sites], factors)
    columns: list[Indices | None] = []
    loadings = []
    for window in windows:
        own_sites, index, times, time_of = layout(window.members)
        levels = window.members.levels
        by_time = in_time(sample.times[times], window)
        shape = len(index), 1 + len(factors) * len(own_sites)
        if levels is None:
            # In a long record, most rows are too distant to count even in the last digit.
            size = np.abs(by_time).max(axis=0)
            felt = np.flatnonzero(size >= 1e-18 * size.max())[[0, -1]]
            rows = slice(*np.searchsorted(time_of, [felt[0], felt[1] + 1]))
            matrix = _sparse_rows(by_time.T[time_of[rows]], index[rows], shape, rows.start)
            loadings.append(Loading(matrix, by_time[0], by_time[1:]))
        else:
            of_levels = in_time(levels.pool.times, window) @ levels.shares
            values = np.vstack([by_time.T[time_of], of_levels.T])
            loadings.append(Loading(_sparse_rows(values, index, shape)))
        used = 1 + blocks[:, None] * len(sites) + np.searchsorted(sites, own_sites)
        columns.append(None if shape[1] == len(features) else np.append(0, used))
    return Folding(features, columns, loadings)


def _entries(sample: Sample, window: StepWindow) -> list[Array]:
    """The loading's entries: the member, its site, a pair of times, and the weight."""
    rows, levels = window.members.rows[:, None], window.members.levels
    own = sample.site_of[rows], sample.points.time[rows], window.times, window.shares
    parts = [np.broadcast_arrays(np.arange(len(rows))[:, None], *own)]
    if levels is not None:
        weights = np.einsum("krl,r->lk", levels.in_time(window.times), window.shares)
        own = levels.sites[:, None], levels.pool.expansion.lags, np.zeros(1), weights
        parts.append(np.broadcast_arrays(len(rows) + np.arange(len(levels))[:, None], *own))
    return [np.concatenate([part.ravel() for part in each]) for each in zip(*parts)]


def _fold_lags(sample: Sample, model: Model, windows: Sequence[StepWindow]) -> Folding:
    member, site_of, first, second, weights = zip(*(_entries(sample, each) for each in windows))
    pairs = distinct_pairs(model, np.concatenate(first), np.concatenate(second))
    sites, site = np.unique(np.concatenate(site_of), return_inverse=True)
    cells, feature_of = np.unique(pairs.index * len(sites) + site, return_inverse=True)
    features = LagFeatures(model, sample.places[sites], pairs.first, pairs.second, cells)
    columns: list[Indices | None] = []
    loadings = []
    indices = np.split(feature_of, np.cumsum([len(each) for each in member])[:-1])
    for window, rows, index, values in zip(windows, member, indices, weights):
        used, own_index = np.unique(index, return_inverse=True)
        # A few idle features cost less than picking out the others for every cell.
        takes_all = len(used) >= _NEARLY_ALL * len(cells)
        starts = np.searchsorted(rows, np.arange(len(window.members) + 1))
        shape = len(window.members), len(cells if takes_all else used)
        matrix = sparse.csr_matrix((values, index if takes_all else own_index, starts), shape)
        loadings.append(Loading(matrix))
        columns.append(None if takes_all else used)
    return Folding(features, columns, loadings)


def _sparse_rows(
    values: Array, columns: Indices, shape: tuple[int, int], first: int = 0
) -> sparse.csr_matrix:
    """A matrix with these entries in consecutive rows from `first`, and none in the others."""
    starts = np.arange(0, values.size + 1, values.shape[1], dtype=columns.dtype)
    starts = np.pad(starts, (first, shape[0] - first - len(values)), mode="edge")
    return sparse.csr_matrix((values.ravel(), columns.ravel(), starts), shape)


def _is_zero(lag: Array) -> Array:
    return (lag == 0).astype(float)

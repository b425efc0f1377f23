"""Steps reduced to one matrix product per tile."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array, Indices, chunks
from ...data.points import Points
from ...parallel import thread_map
from ...progress import Progress
from ..algebra import LocalTrend, Projection
from ..support import Support
from .dense import CACHE_VALUES, gram_of_columns
from .factorisation import Loading
from .features import LagFeatures, TermFeatures
from .linalg import lower_product
from .solver import Answer, Workload
from .system import System

_ROUNDING = 1e-9
"""Eigenvalues that could move a variance by less than this share of the sill are rounding error."""
_TARGETS_PER_FEATURE = 40
"""With fewer, finding a step's difference costs more than it saves."""


@dataclass(frozen=True, eq=False)
class Folded:
    """One step: c' inverse(K) c = |root f|^2 and c' inverse(K) [X z] = f' duals."""

    columns: Indices | None
    root: Array
    duals: Array
    trend: LocalTrend
    shift: float
    stabilised: bool
    gained: int | None = None
    """If set, `root` is a difference: its first so many rows add to the batch's shared root's
    sum of squares, and the others take from it."""

    @classmethod
    def of(cls, system: System, columns: Indices | None, loading: Loading) -> Folded:
        """For a step that uses these `columns` of the features, or all of them."""
        factor = system.factorisation
        duals = loading.matrix.T @ system.solved
        root = factor.fold(loading)
        return cls(columns, root, duals, system.trend, factor.shift, factor.stabilised)

    def as_difference(self, gram: Array, floor: float) -> Folded:
        """This step against another's root.T @ root, if they differ in few directions."""
        if self.columns is not None:
            return self
        values, vectors = np.linalg.eigh(self.root.T @ self.root - gram)
        order = np.flatnonzero(np.abs(values) > floor)[::-1]
        if 2 * len(order) > len(gram):
            return self
        root = np.sqrt(np.abs(values[order]))[:, None] * vectors.T[order]
        return replace(self, root=root, gained=int(np.sum(values > floor)))

    def explained(self, features: Array, shared: Array | None, width: int) -> Array:
        """c' inverse(K) c, given the features in use, and that under the shared root."""
        shape = (len(self.root), features.shape[1] // width, width)
        if self.gained is None:
            return gram_of_columns(lower_product(self.root, features).reshape(shape))
        product = (self.root @ features).reshape(shape)
        gained, lost = product[: self.gained], product[self.gained :]
        return shared + gram_of_columns(gained) - gram_of_columns(lost)


@dataclass(frozen=True, eq=False)
class FoldedBatch:
    """Steps that share their features."""

    features: LagFeatures | TermFeatures
    steps: dict[int, Folded]
    shared_root: Array | None = None

    def with_shared_root(self, workload: Workload, progress: Progress) -> FoldedBatch:
        """Windows differ only by their gaps, so most of the product can be done once for all."""
        features, count = self.features, len(self.features)
        whole = [step for step in self.steps.values() if step.columns is None]
        worthwhile = len(whole) > 2 and workload.targets >= _TARGETS_PER_FEATURE * count
        if not worthwhile or not isinstance(features, LagFeatures) or whole[0].shift:
            return self
        root = whole[len(whole) // 2].root
        gram, point = root.T @ root, Points(features.sites[:1], features.second[:1])
        sill = float(features.model.between(point, point)[0])
        floor = _ROUNDING / (count * sill or 1.0)
        steps = thread_map(
            lambda step: step.as_difference(gram, floor), self.steps.values(), progress
        )
        return FoldedBatch(features, dict(zip(self.steps, list(steps))), root)

    def answers(
        self, supports: Sequence[Support], progress: Progress
    ) -> Iterator[tuple[int, Answer]]:
        support = supports[0]
        count, width = len(support), support.width
        explained = {number: np.empty((count, width, width)) for number in self.steps}
        weighted = {
            number: np.empty((count, width, step.duals.shape[1]))
            for number, step in self.steps.items()
        }
        for part in chunks(count, max(2 * CACHE_VALUES / len(self.features), 256) / width):
            features = self._features(support[part], width)
            shared = None
            if self.shared_root is not None:
                whitened = lower_product(self.shared_root, features)
                shared = gram_of_columns(whitened.reshape(len(features), -1, width))
            for number, step in self.steps.items():
                progress.check()
                own = features if step.columns is None else features[step.columns]
                explained[number][part] = step.explained(own, shared, width)
                weighted[number][part] = (own.T @ step.duals).reshape(
                    -1, width, step.duals.shape[1]
                )
        for number, step in self.steps.items():
            projection = Projection(explained[number] + step.shift, weighted[number], step.trend)
            yield number, Answer(slice(None), projection, step.stabilised)

    def _features(self, support: Support, width: int) -> Array:
        """Shape (features, targets * width). Those of an average are the features' average."""
        _, count, dimension = support.position.shape
        if count == width:
            return self.features.at(support.position.reshape(-1, dimension))
        averaged = np.empty((len(self.features), len(support)))
        for part in chunks(len(support), 256 / count):
            each = self.features.at(support[part].position.reshape(-1, dimension))
            each = each.reshape(len(each), -1, count)
            averaged[:, part] = np.einsum("fnq,nq->fn", each, support.places.weights[part])
        return averaged

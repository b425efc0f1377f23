"""Steps reduced to one matrix product per tile."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ...arrays import Array, Indices, Mask, chunks
from ...data.points import Points
from ...linear import lower_product, product
from ...progress import Progress
from ..algebra import LocalTrend, Projection
from ..support import Support
from .dense import CACHE_VALUES, Dense, gram_of_columns
from .differences import Differences
from .factorisation import Loading
from .features import LagFeatures, TermFeatures
from .skeleton import Block, Skeletons
from .solver import Answer, Workload
from .system import System

Results = tuple[Array, Array]
"""The `explained` and the `weighted` of a projection, with a leading axis for the steps."""
_NEARLY_AS_MANY = 0.85
_LEAST_AT_ONCE = 400
_MOST_VALUES = 4e6
"""Of features that one thread holds."""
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
    loading: sparse.csr_matrix | None = None
    """If set, it is applied to the features first, as that leaves fewer."""

    @classmethod
    def of(cls, system: System, columns: Indices | None, loading: Loading, count: int) -> Folded:
        """For a step that uses these `columns` of the `count` features, or all of them."""
        factor, matrix = system.factorisation, loading.matrix
        if isinstance(factor, Dense) and matrix.shape[1] >= _NEARLY_AS_MANY * factor.size:
            index = matrix.indices if columns is None else columns[matrix.indices]
            matrix = sparse.csr_matrix((matrix.data, index, matrix.indptr), (factor.size, count))
            rest = system.solved, system.trend, factor.shift, factor.stabilised
            return cls(None, factor.whitener, *rest, loading=matrix)
        duals = loading.matrix.T @ system.solved
        root = factor.fold(loading)
        return cls(columns, root, duals, system.trend, factor.shift, factor.stabilised)

    def own(self, features: Array) -> Array:
        """What `root` and `duals` act on, from all the features."""
        if self.loading is not None:
            return self.loading @ features
        return features if self.columns is None else features[self.columns]


@dataclass(frozen=True, eq=False)
class FoldedBatch:
    """Steps that share their features."""

    features: LagFeatures | TermFeatures
    steps: dict[int, Folded]
    differences: Differences | None = None
    skeletons: Skeletons | None = None

    def with_differences(self, workload: Workload, progress: Progress) -> FoldedBatch:
        """Windows differ only by their gaps, so most of the product can be done once for all."""
        features, count = self.features, len(self.features)
        whole = {
            index: (step.root, step.duals)
            for index, step in enumerate(self.steps.values())
            if step.columns is step.loading is None and not step.shift
        }
        worthwhile = len(whole) > 2 and workload.targets >= _TARGETS_PER_FEATURE * count
        if not worthwhile or not isinstance(features, LagFeatures):
            return self
        point = Points(features.sites.position[:1], features.second[:1])
        sill = float(features.model.between(point, point)[0])
        return replace(self, differences=Differences.of(whole, sill, progress))

    def answers(
        self, supports: Sequence[Support], progress: Progress
    ) -> Iterator[tuple[int, Answer]]:
        support = supports[0]
        shape = len(self.steps), len(support), support.width
        explained = np.empty((*shape, support.width))
        weighted = np.empty((*shape, next(iter(self.steps.values())).duals.shape[1]))
        task = (explained, weighted), progress, np.ones(len(self.steps), dtype=bool)
        if self.skeletons is None or support.width > 1:
            self._exactly(support, np.arange(len(support)), *task)
        else:
            self._by_skeletons(self.skeletons.of(support.position[:, 0], progress), support, *task)
        for (number, step), *found in zip(self.steps.items(), explained, weighted):
            projection = Projection(found[0] + step.shift, found[1], step.trend)
            yield number, Answer(slice(None), projection, step.stabilised)

    def _exactly(
        self, support: Support, targets: Indices, out: Results, progress: Progress, wanted: Mask
    ) -> None:
        """Fill in some targets, at the steps that are `wanted`."""
        width, count, steps = support.width, len(self.features), list(self.steps.values())
        size = max(2 * CACHE_VALUES / count, min(_LEAST_AT_ONCE, _MOST_VALUES / count))
        (explained, weighted), together = out, self.differences if width == 1 else None
        if together is not None:
            wanted = wanted & ~np.isin(np.arange(len(steps)), together.steps)
        for part in chunks(len(targets), size / width):
            where = part if len(targets) == len(support) else targets[part]
            features = self._features(support[where], width)
            if together is not None:
                progress.check()
                found = together.at(features)
                explained[together.steps, part, 0, 0], weighted[together.steps, part, 0] = found
            for index in np.flatnonzero(wanted):
                progress.check()
                own, shape = steps[index].own(features), (-1, *weighted.shape[2:])
                whitened = lower_product(steps[index].root, own).reshape(len(own), -1, width)
                explained[index, where] = gram_of_columns(whitened)
                weighted[index, where] = product(own.T, steps[index].duals).reshape(shape)

    def _by_skeletons(
        self, blocks: list[Block], support: Support, out: Results, progress: Progress, wanted: Mask
    ) -> None:
        """A block that fails its check at a step tries a finer skeleton, and then every cell."""
        for block in blocks:
            if not len(block.nodes):
                self._exactly(support, block.cells, out, progress, wanted)
        position, blocks = support.position[:, 0], [each for each in blocks if len(each.nodes)]
        trends = np.array([step.trend.coefficients[:, 0] for step in self.steps.values()])
        total = sum(len(block.nodes) for block in blocks)
        at_once = min(_LEAST_AT_ONCE, _MOST_VALUES / len(self.features))
        steps = slice(None) if wanted.all() else np.flatnonzero(wanted)[:, None]
        for some in chunks(len(blocks), at_once * len(blocks) / max(total, 1)):
            nodes = [position[block.cells[block.nodes]] for block in blocks[some]]
            for block, joint, weighted in zip(blocks[some], *self.jointly(nodes, progress)):
                found = block.interpolate(joint[wanted], weighted[wanted])
                out[0][steps, block.cells, 0, 0], out[1][steps, block.cells, 0] = found
                if (is_rough := wanted & block.is_rough(joint, weighted, trends)).any():
                    self._by_skeletons([block.finer(position)], support, out, progress, is_rough)

    def jointly(self, groups: list[Array], progress: Progress) -> tuple[list[Array], list[Array]]:
        """For each group of m positions: explained (steps, m, m), and weighted (steps, m, p)."""
        features, weighted = self.features.at(np.concatenate(groups)), []
        edges = np.cumsum([len(group) for group in groups])[:-1]
        explained = [np.empty((len(self.steps), len(group), len(group))) for group in groups]
        for index, step in enumerate(self.steps.values()):
            progress.check()
            own = step.own(features)
            weighted.append(product(own.T, step.duals))
            for joint, whitened in zip(explained, np.hsplit(lower_product(step.root, own), edges)):
                joint[index] = product(whitened.T, whitened)
        return explained, np.split(np.array(weighted), edges, axis=1)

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

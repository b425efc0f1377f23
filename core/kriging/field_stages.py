"""The stages of the chain that need the model: censoring, and the local variance.

Both rest on predicting each row from the rows around it, which is done patch by patch.
"""

from __future__ import annotations

import hashlib
import math
from dataclasses import replace

import numpy as np

from ..arrays import Array, Mask
from ..chain.censoring import NO_INFORMATION, VAGUE, pseudo_values
from ..chain.sample import Sample
from ..chain.variance import ZScores, fit_local_variance
from ..linear import precision_of, whitener_of
from ..model.model import Model
from ..parallel import thread_map
from ..progress import Progress
from .algebra import without_groups
from .patches import WHOLE_ROWS, Slabs
from .solvers.dense import covariance_matrix
from .solvers.linalg import STABILISER

_ENOUGH_ROWS = 150_000
"""For a local variance. Of more, each slab gives only some of its patches."""
_OPEN = 20.0
"""A row whose variance is so many sills has only the prior to go by, and says nothing."""


class FieldStages:
    """For one network and model. With `remember`, slabs that have not changed are not redone."""

    def __init__(self, sample: Sample, model: Model, remember: bool = False) -> None:
        self._model, self._slabs, self._revisit = model, Slabs.of(sample, model), sample.revisit
        self._stride = math.ceil(len(sample) / _ENOUGH_ROWS)
        self._memory: dict[bytes, Array] | None = {} if remember else None

    @staticmethod
    def are_needed(sample: Sample) -> bool:
        """True if the mean or the data ask for either stage."""
        return bool(sample.mean.local_variance or sample.below.any())

    def fit(self, sample: Sample, own: Mask, progress: Progress) -> Sample:
        """The rows after both stages. Censored rows that are not its `own` then say nothing."""
        own = own & np.isfinite(sample.limits) & ~sample.suspect
        if not own.any():
            return sample
        rows = sample.subset(own)
        ranges = self._slabs.ranges(rows)
        slabs = thread_map(lambda each: self._slab(rows, *each, progress), ranges, progress)
        found = np.hstack(list(slabs))
        values, extra = sample.values.copy(), sample.below * NO_INFORMATION * rows.values.var()
        values[own], extra[own], mean, variance = found
        chain, known = sample.chain, np.isfinite(mean) & (rows.variable_of == 0)
        if sample.mean.local_variance and known.any():
            scores = ZScores.of(rows.subset(known), mean[known], variance[known])
            chain = replace(chain, variance=fit_local_variance(scores, self._revisit)[0])
        residuals, errors = sample.residuals + (values - sample.values), sample.errors + extra
        return replace(sample, chain=chain, values=values, residuals=residuals, errors=errors)

    def _slab(self, sample: Sample, around: slice, slab: slice, progress: Progress) -> Array:
        """Rows of `_patch`, for the slab's own rows."""
        rows, key = sample.subset(around), b""
        if self._memory is not None:
            facts = np.array([slab.start, slab.stop]), rows.source, rows.limits, rows.errors
            key = hashlib.sha256(b"".join(each.tobytes() for each in facts)).digest()
            if key in self._memory:
                return self._memory[key]
        found = np.array([rows.limits, 0 * rows.limits, *np.full((2, len(rows)), np.nan)])
        patches = list(self._slabs.patches(rows, slab))
        if not rows.below.any():
            patches = [each for each in patches if not rows.variable_of[each.rows[each.own]].all()]
            stride = min(self._stride, len(patches)) or 1
            patches = patches[around.start % stride :: stride]
        for patch in patches:
            progress.check()
            solved = self._patch(rows.subset(patch.rows), len(sample) <= WHOLE_ROWS)
            found[:, patch.rows[patch.own]] = solved[:, patch.own]
        if self._memory is not None:
            self._memory[key] = found[:, slab]
        return found[:, slab]

    def _patch(self, rows: Sample, is_whole: bool) -> Array:
        """Pseudo-values and their variances; the mean and variance of each row without its station.

        A patch where all is dry would take its level down without end, so where there are others,
        a censored patch's trend keeps within about a sill of its plain mean.
        """
        matrix = covariance_matrix(rows, self._model)
        intrinsic = self._model.covariance.intrinsic
        sill = (float(np.ptp(matrix)) if intrinsic else matrix.diagonal().mean()) or 1e-30
        if intrinsic:
            matrix += VAGUE * sill
        matrix[np.diag_indices(len(rows))] += STABILISER * sill
        centre = rows.limits.mean() if rows.mean.known is None else rows.mean.known
        design = rows.design - rows.design.mean(axis=0) * (np.arange(rows.design.shape[1]) > 0)
        is_open = not rows.below.any() or (is_whole and not rows.below.all())
        matrix += sill * (VAGUE if is_open else 1.0) * (design @ design.T)
        pseudo = pseudo_values(matrix, np.full(len(rows), centre), rows.limits, rows.below)
        mean = variance = np.full(len(rows), np.nan)
        if rows.mean.local_variance:
            matrix[np.diag_indices(len(rows))] += pseudo.variances
            precision = precision_of(whitener_of(matrix))
            labels = rows.station_of if np.ptp(rows.station_of) else np.arange(len(rows))
            weighted = precision @ (pseudo.values - centre)[:, None]
            errors, total = without_groups(precision, weighted, labels)
            variance = np.maximum(total - pseudo.variances, STABILISER * sill)
            mean = np.where(variance < _OPEN * sill, pseudo.values - errors[:, 0], np.nan)
        return np.array([pseudo.values, pseudo.variances, mean, variance])

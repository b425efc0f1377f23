"""The chains of several variables, with all their rows in one sample, for cokriging."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace

import numpy as np

from ..arrays import Array, Mask
from ..data.network import Network
from ..data.points import VARIABLE
from ..data.pooled import pooled
from .chain import Chain
from .sample import Sample


class JointChain:
    """As `Chain`. Each other variable comes by name, with the factor that scales its values.

    The sample's own chain is the value's, so only the value can be predicted.
    """

    def __init__(self, value: Chain, others: Mapping[str, tuple[Chain, float]]) -> None:
        self._names = list(others)
        self._chains, self._scales = zip((value, 1.0), *others.values())
        samples = [chain.sample for chain in self._chains]
        self._network, self._rows = pooled(samples)
        self._order = np.argsort(np.concatenate(self._rows))
        self.readings, self.value_rows = value.readings, self._rows[0]
        self.learns = any(chain.learns for chain in self._chains)
        self.censors = any(chain.censors for chain in self._chains)
        self.sample = self._joined(samples, np.ones(len(self._network), dtype=bool))

    def stated_variances(self) -> Array:
        """Only the value has any."""
        variances = np.zeros(len(self._network))
        variances[self.value_rows] = self._chains[0].stated_variances()
        return variances

    def fit(self, own: Mask) -> Sample:
        """A variable with no row of its `own` is not used, and so needs no fit."""
        samples = [
            chain.fit(own[rows]) if own[rows].any() else chain.sample
            for chain, rows in zip(self._chains, self._rows)
        ]
        return self._joined(samples, own)

    def _joined(self, samples: Sequence[Sample], own: Mask) -> Sample:
        first = samples[0]

        def merged(columns: Sequence[Array]) -> Array:
            return np.concatenate(columns)[self._order]

        # Each has a mean of its own anyway. With equal ones, a patch's prior suits them all.
        centres = [
            scale * np.mean(each.values[usable]) if usable.any() else 0.0
            for each, rows, scale in zip(samples, self._rows, self._scales)
            for usable in [own[rows] & np.isfinite(each.values)]
        ]
        values, limits = (
            merged(
                [
                    scale * getattr(each, name) + (centres[0] - centre)
                    for each, scale, centre in zip(samples, self._scales, centres)
                ]
            )
            for name in ("values", "limits")
        )
        others = {name: each.chain.trend for name, each in zip(self._names, samples[1:])}
        trend = first.chain.trend.beside(others)
        design = trend.joint_design([each.design for each in samples])[self._order]
        trend = trend.fit(design[own], values[own])
        # The value's stages are also evaluated at the others' rows, but nothing comes of that.
        columns = {
            name: np.resize(column, len(values))[self._order]
            for name, column in first.columns.items()
        }
        columns[VARIABLE] = merged([np.full(len(each), k) for k, each in enumerate(samples)])
        rows = {each.name: getattr(self._network, each.name) for each in fields(Network)}
        for name in ("observed", "below", "suspect", "repeats"):
            rows[name] = merged([getattr(each, name) for each in samples])
        return Sample(
            **rows,
            chain=replace(first.chain, trend=trend),
            columns=columns,
            values=values,
            limits=limits,
            errors=merged([each.errors * scale**2 for each, scale in zip(samples, self._scales)]),
            design=design,
            residuals=values - trend.at(design),
        )

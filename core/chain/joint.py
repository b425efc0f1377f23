"""The chains of several variables, with all their rows in one sample, for cokriging."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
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
        self._chains = [value, *(chain for chain, _ in others.values())]
        self._scales = [1.0, *(scale for _, scale in others.values())]
        samples = [chain.sample for chain in self._chains]
        self._network, self._rows = pooled(samples)
        self._order = np.argsort(np.concatenate(self._rows))
        """Takes the variables' rows, one variable after another, to the pooled order."""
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

    def _merged(self, columns: Iterable[Array]) -> Array:
        """From a column for each variable to one for the pooled rows."""
        return np.concatenate(list(columns))[self._order]

    def _on_one_scale(self, samples: Sequence[Sample], own: Mask) -> tuple[Array, Array]:
        """The values and the limits, each variable scaled and then moved to the value's average.

        Each has a mean of its own anyway. With equal ones, a patch's prior suits them all.
        """
        centres, values, limits = [], [], []
        for each, rows, scale in zip(samples, self._rows, self._scales):
            usable = own[rows] & np.isfinite(each.values)
            centres.append(scale * np.mean(each.values[usable]) if usable.any() else 0.0)
            shift = centres[0] - centres[-1]
            values.append(scale * each.values + shift)
            limits.append(scale * each.limits + shift)
        return self._merged(values), self._merged(limits)

    def _joined(self, samples: Sequence[Sample], own: Mask) -> Sample:
        """One sample, with the variables on the value's scale and a trend fitted to `own` rows."""
        first = samples[0]
        values, limits = self._on_one_scale(samples, own)
        errors = self._merged(each.errors * scale**2 for each, scale in zip(samples, self._scales))
        others = {name: each.chain.trend for name, each in zip(self._names, samples[1:])}
        trend = first.chain.trend.beside(others)
        design = trend.joint_design([each.design for each in samples])[self._order]
        trend = trend.fit(design[own], values[own])
        # The value's stages are also evaluated at the others' rows, but nothing comes of that.
        columns = {
            name: np.resize(column, len(values))[self._order]
            for name, column in first.columns.items()
        }
        columns[VARIABLE] = self._merged(np.full(len(each), k) for k, each in enumerate(samples))
        return Sample(
            **{each.name: getattr(self._network, each.name) for each in fields(Network)},
            chain=replace(first.chain, trend=trend),
            columns=columns,
            observed=self._merged(each.observed for each in samples),
            values=values,
            errors=errors,
            below=self._merged(each.below for each in samples),
            limits=limits,
            suspect=self._merged(each.suspect for each in samples),
            repeats=self._merged(each.repeats for each in samples),
            design=design,
            residuals=values - trend.at(design),
        )

"""The summaries of one piece of the grid."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from scipy import special

from ..arrays import Array, Indices, chunks
from ..data.steps import Step
from ..kriging.kriger import Kriger
from ..kriging.prediction import VAST
from ..kriging.support import Columns, Places, taken
from ..parallel import thread_map
from ..progress import Progress
from .anchors import choose_anchors, interpolated, standardised
from .errors import has_one_system
from .request import Period, SummaryRequest
from .sweep import Piece, Totals, sweep
from .variances import SumVariances

_TINY = 1e-150
_LEAST_BUDGET, _SHARE_OF_MAPS, _SHARE_FOR_CHANGE = 2.5, 0.3, 0.3
_MOST_KRIGED_WHOLE = 800
"""Times. Kriging a sum takes a table of their pairs."""


@dataclass
class Account:
    """What the log and the report say of all the pieces so far."""

    over_area: Array
    """As in `Swept`."""
    counts: Counter[str] = field(default_factory=Counter)
    misses: dict[str, list[float]] = field(default_factory=dict)
    """For each variance that was interpolated, those of its logarithm at the cells left out."""
    used_runs: bool = False


class PieceSummary:
    """Sweeps the maps for the values, and then finds their variances."""

    def __init__(
        self,
        kriger: Kriger,
        period: Period,
        request: SummaryRequest,
        piece: Piece,
        account: Account,
    ) -> None:
        self._kriger, self._period, self._request = kriger, period, request
        self._piece, self._account = piece, account
        self._names = [name for name in request.names if name != "steps_above"]
        self._weights = {name: period.weights(name) for name in ("mean", *self._names)}
        if "trend" in self._names and not kriger.sample.chain.transform.is_linear:
            trend = self._weights["trend"]
            self._weights |= {"late": np.maximum(trend, 0.0), "early": np.maximum(-trend, 0.0)}
        self._totals: dict[str, Totals] = {}
        self._kept, self._moments = np.arange(0), np.empty(0)

    def maps(self, progress: Progress) -> dict[str, Array]:
        """By kind, a value for each of the piece's cells."""
        is_quick = self._is_kriged_whole or len(self._period.instants) == 1 or not self._names
        share = 0.9 if is_quick else 0.6
        found = self._swept(progress.part(0, share))
        if of_all_times := [name for name in self._names if name != "change"]:
            found |= self._uncertainty(of_all_times, progress.part(share, 0.95))
        if "change" in self._names:
            found |= self._uncertainty(["change"], progress.part(0.95, 1))
        for name in self._names:
            totals = self._totals[name]
            found[name] = np.where(totals.gaps > 0, np.nan, totals.value)
            variance = np.where(totals.gaps > 0, np.nan, found[f"{name}_variance"].clip(0.0))
            if self._kriger.sample.mean.statistic == "median":
                variance = np.minimum(variance, VAST)
            found[f"{name}_variance"], found[f"{name}_standard_error"] = variance, np.sqrt(variance)
        if "trend" in self._names:
            expected, error = self._totals["trend"].mean, found["trend_standard_error"]
            score = found.get("score", expected / (error + _TINY))
            found["trend_probability"] = np.where(np.isnan(error), np.nan, special.ndtr(score))
        return {kind: found[kind] for kind in self._request.kinds}

    def _swept(self, progress: Progress) -> dict[str, Array]:
        kriger, period, threshold = self._kriger, self._period, self._request.threshold
        weights = np.array(list(self._weights.values()))
        # Whether a period's mean exceeds is no sum over its times.
        is_apart = threshold is not None and bool(period.steps[0].period)
        first = progress.part(0, 0.5) if is_apart else progress
        own = None if is_apart else threshold
        swept = sweep(kriger, self._piece, period.times, weights, own, first)
        self._totals = {name: swept.totals.of(row) for row, name in enumerate(self._weights)}
        if "trend" in self._totals:  # it needs even the middle step, whose weight may be 0
            self._totals["trend"] = self._totals["trend"]._replace(gaps=self._totals["mean"].gaps)
        self._kept, self._moments = swept.kept, swept.moments
        self._account.over_area += swept.over_area
        self._account.counts.update(swept.counts)
        if is_apart:
            none, rest = np.empty((0, len(period.steps))), progress.part(0.5, 1)
            swept = sweep(kriger, self._piece, period.steps, none, threshold, rest)
        return {"steps_above": swept.above}

    @property
    def _is_kriged_whole(self) -> bool:
        """True if a sum can be kriged as a period mean is, at the price of one map."""
        kriger = self._kriger
        return (
            has_one_system(kriger)
            and kriger.sample.chain.is_linear
            and not kriger.model.covariance.intrinsic
            and len(self._period.instants) <= _MOST_KRIGED_WHOLE
        )

    def _uncertainty(self, names: list[str], progress: Progress) -> dict[str, Array]:
        """The variances of sums over the same times, and perhaps the normal "score" of a rise."""
        if len(self._period.instants) == 1:
            return {f"{name}_variance": self._totals[name].passing for name in names}
        if not self._is_kriged_whole:
            return self._from_anchors(names, progress)
        shares = [progress.part(n / len(names), (n + 1) / len(names)) for n in range(len(names))]
        return {f"{name}_variance": self._kriged(name, own) for name, own in zip(names, shares)}

    def _kriged(self, name: str, progress: Progress) -> Array:
        kriger, piece, weights = self._kriger, self._piece, self._weights[name]
        size, instants = np.abs(weights).sum(), self._period.instants[weights != 0]
        shares = tuple((weights[weights != 0] / size).tolist())
        step = Step(float(instants[0]), tuple(instants.tolist()), weights=shares)
        workload = replace(piece.workload, joint=False, is_grid=False)
        [batch], found = kriger.batches([step], workload, progress), np.empty(len(piece))
        quiet, points = progress.quiet(), piece.source.points_per_cell

        def work(task: tuple[slice, Places, Columns]) -> tuple[slice, Array]:
            [kriged] = batch.krige(task[1], [task[2]], quiet)
            return task[0], kriged.gaussian()[1][:, 0, 0]

        tasks = (
            (
                slice(place.start + part.start, place.start + part.stop),
                cells.places[part],
                taken(cells.covariates[0], part),
            )
            for place, cells in piece.cells([step], progress)
            for part in chunks(len(cells.places), 1e6 / (len(instants) * points))
        )
        for place, variance in thread_map(work, tasks, progress):
            found[place] = variance * size**2 * kriger.plan.model.inflation
            progress.advance(place.stop / len(piece))
        return found

    def _from_anchors(self, names: list[str], progress: Progress) -> dict[str, Array]:
        has_halves = "trend" in names and "late" in self._weights
        parts = [n for n in names if n != "trend"] + ["late", "early"] if has_halves else names
        times = np.flatnonzero(self._weights["change" if names == ["change"] else "mean"])
        weights = np.array([self._weights[name][times] for name in parts])
        cells = np.flatnonzero(np.all([self._totals[name].gaps == 0 for name in names], axis=0))
        found = {f"{name}_variance": np.full(len(self._piece), np.nan) for name in names}
        if not len(cells):
            return found
        instants, budget = self._period.instants[times], self._budget(names == ["change"])
        steps = [Step(each) for each in instants.tolist()]
        typical, _ = self._piece.targets(cells[[len(cells) // 2]], steps[:1], progress)
        exact = progress.wait_for(
            lambda: SumVariances(
                self._kriger, instants, weights, typical, len(cells), budget, progress.quiet()
            )
        )
        self._account.used_runs |= exact.way == "runs"
        features = {name: progress.wait_for(partial(self._features, name, cells)) for name in names}
        anchors = progress.wait_for(partial(self._anchors, exact, cells, features[names[-1]]))
        moments = self._kept_moments(cells[anchors], times) if exact.takes_moments else None
        targets = self._piece.targets(cells[anchors], steps, progress)
        covariances = exact.at(*targets, moments, progress.part(0, 0.9))

        def among(first: str, second: str) -> Array:
            return covariances[:, parts.index(first), parts.index(second)]

        for name in names:
            if name in parts:
                known = among(name, name)
            else:
                known = among("late", "late") + among("early", "early") - 2 * among("late", "early")
            guide = self._totals[name].passing[cells]
            variance, misses = _everywhere(known, guide, features[name], anchors, progress)
            found[f"{name}_variance"][cells] = variance
            if len(misses):
                self._account.misses.setdefault(name, []).extend(misses.tolist())
        if has_halves:
            halves = among("late", "late"), among("early", "early"), among("late", "early")
            found["score"] = np.full(len(self._piece), np.nan)
            found["score"][cells] = self._rise(halves, cells, anchors, features["trend"], progress)
        return found

    def _anchors(self, exact: SumVariances, cells: Indices, features: Array) -> Indices:
        """Which of the cells to solve. Those whose moments were kept need not be kriged again."""
        if len(cells) <= 1.5 * exact.affordable:
            return np.arange(len(cells))
        kept, count = np.flatnonzero(np.isin(cells, self._kept)), exact.affordable
        if not exact.takes_moments or len(kept) < min(len(cells), 2 * count):
            return choose_anchors(features, count, len(cells))
        return np.asarray(kept[choose_anchors(features[kept], count, len(cells))])

    def _kept_moments(self, cells: Indices, times: Indices) -> Array | None:
        if not np.isin(cells, self._kept).all():
            return None
        return self._moments[:, np.searchsorted(self._kept, cells)][..., times]

    def _rise(
        self,
        covariances: tuple[Array, Array, Array],
        cells: Indices,
        anchors: Indices,
        features: Array,
        progress: Progress,
    ) -> Array:
        """The normal score of a rise, for skewed values.

        A slope is a sum of late values less one of early values. These are taken as jointly
        lognormal, so an error that scales all the times alike leaves the sign as sure as it is.
        """
        halves = self._totals["late"], self._totals["early"]
        # Both count from the end of the values' range that is nearer, as a logit has two.
        ends = self._kriger.sample.chain.transform.inverse(np.array([-np.inf, np.inf]))
        nearer = int(np.abs(ends - np.median(self._kriger.observations.values)).argmin())
        sign, end = (1, -1)[nearer], ends[nearer] * self._weights["late"].sum()
        late, early = (np.maximum(sign * (each.mean[cells] - end), _TINY) for each in halves)
        products = late**2, early**2, late * early
        with np.errstate(over="ignore"):
            of_late, of_early, shared = (
                np.log1p(np.clip(covariance / each[anchors], -0.999, 1e300))
                for covariance, each in zip(covariances, products)
            )
        guide = self._totals["trend"].level[cells]
        of_ratio = of_late + of_early - 2 * shared
        deviation = np.sqrt(_everywhere(of_ratio, guide, features, anchors, progress)[0]) + _TINY
        skew = (of_late - of_early) / 2 / deviation[anchors]
        if len(anchors) < len(cells):
            # What it would be if the errors never changed.
            sizes = [np.hypot(1, h.lasting[cells] / m) for h, m in zip(halves, (late, early))]
            lasting = np.clip(np.log(sizes[0] / sizes[1]) / deviation, -10, 10)
            features = np.column_stack([features, standardised(lasting[:, None])])
            skew = interpolated(features, anchors, np.clip(skew, -10, 10), progress)[0]
        return np.asarray(sign * ((np.log(late) - np.log(early)) / deviation - skew))

    def _features(self, name: str, cells: Indices) -> Array:
        """What tells how a cell's errors hang together: their size, its course, and the place."""
        totals, size = self._totals[name], np.abs(self._weights[name]).sum()
        level, root, tilt = (
            each[cells] / size for each in (totals.level, totals.root, totals.tilt)
        )
        floor, passing = 1e-4 * np.median(level) + _TINY, totals.passing[cells] + _TINY
        unevenness = np.maximum(level - root**2, 0.0) / (level + floor)
        columns = [
            np.log(level + floor),
            np.log(passing + 1e-4 * np.median(passing)),
            np.log(unevenness + 1e-6),
            np.sqrt(unevenness),
            np.log(tilt**2 / (level + floor) + 1e-4),
            np.log(totals.lasting[cells] ** 2 / passing + 0.1),
        ]
        return standardised(np.column_stack([*columns, self._piece.position[cells]]))

    def _budget(self, is_change: bool) -> float:
        """Rough seconds to spend on exact cells, in step with what the maps themselves cost."""
        sites = min(len(self._kriger.sample.sites), 1000)
        each = 2e-5 if self._kriger.plan.count else 4e-7 + 1.2e-11 * sites**2
        of_maps = each * len(self._piece) * len(self._period.instants)
        budget = max(_LEAST_BUDGET, _SHARE_OF_MAPS * of_maps)
        return _SHARE_FOR_CHANGE * budget if is_change else budget


def _everywhere(
    known: Array, guide: Array, features: Array, anchors: Indices, progress: Progress
) -> tuple[Array, Array]:
    """A variance at all cells, as a multiple of its `guide`; and the misses in its logarithm."""
    if len(anchors) == len(guide):
        return np.maximum(known, 0.0), np.empty(0)
    usable = (known > 0) & np.isfinite(known) & (guide[anchors] > 0)
    ratios = np.log(known[usable]) - np.log(guide[anchors][usable])
    found, misses = interpolated(features, anchors[usable], ratios, progress)
    return guide * np.exp(found), misses

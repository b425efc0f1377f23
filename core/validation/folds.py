"""Predicting rows as if their group had really been removed, from the chain as from the kriging.

A fold is the rows that a target may use: those outside its group and, with the past only, no later
than itself. The chain is fitted to each fold. Where only a trend is estimated, that has a closed
form too, since a least squares fit needs nothing but sums over the rows.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Array, Indices, Mask, chunks, spread_fractions
from ..chain.sample import Sample
from ..kriging.batch import Kriged
from ..kriging.kriger import Kriger
from ..kriging.prediction import Prediction
from ..parallel import thread_map
from ..progress import Progress
from .leave_out import krige_without, support_of
from .schemes import dealt
from .variance_folds import Learnt, affordable_folds, by_key, with_local_variance

Part = tuple[Indices, Prediction]
MOST_FOLDS = 4000
"""Enough for ten years of days, at about a minute for a usual network."""
_MOST_SOLVED_FOLDS = 700
"""The same where the rows' errors change with the fold, so that each needs solves of its own."""
_FEWER_FOLDS = 211
"""A prime, so that dealing rows out in turn falls in step with no network or cycle."""
_CENSORED_ROWS, _MOST_DEALT = 2e5, 31
"""Rows times folds for which censoring, and solving anew, take about a minute."""
_FEW_ROWS = 2000
_WELL_POSED = 1e-7
"""The least eigenvalue of X' X, per row, at which sums lose no digits that matter."""


def predict_left_out(
    kriger: Kriger,
    groups: Indices,
    targets: Indices,
    progress: Progress,
    learnt: Learnt | None = None,
) -> Prediction:
    """The distribution of each target row's measurement, given its fold alone."""
    sample, parts, todo = kriger.sample, [], np.arange(len(targets))
    stops = np.full(len(targets), len(sample))
    if kriger.plan.window.past_only:
        stops = np.searchsorted(sample.time_of, sample.time_of[targets], side="right")
    # A censored fold is solved anew anyway, and learns its variance on the way.
    learns_variance = bool(sample.mean.local_variance) and not kriger.chain.censors
    share = 0.3 if learns_variance else 1.0
    progress, last_part = progress.part(0.0, share), progress.part(share, 1.0)
    if not kriger.chain.learns:
        table = krige_without(kriger.solver, groups, targets, progress)
        is_done = np.ones(len(targets), dtype=bool)
        for part in chunks(len(targets), 2e6 / (1 + sample.design.shape[1]) ** 2):
            rows, kriged = targets[part], table[part]
            roots, is_done[part] = _refit_trend(sample, groups, rows, stops[part], kriged)
            parts.append((todo[part], _prediction(kriger, sample, rows, kriged, roots)))
        todo, progress = todo[~is_done], progress.part(1, 1)
    if len(todo):
        parts.append((todo, _by_folds(kriger, groups, targets[todo], stops[todo], progress)))
    found = Prediction.joined(len(targets), parts)
    if learns_variance:
        learnt = {} if learnt is None else learnt
        found = with_local_variance(kriger, found, groups, targets, stops, last_part, learnt)
    return found.measured(kriger.chain.stated_variances()[targets])


def _prediction(
    kriger: Kriger, sample: Sample, rows: Indices, table: Array, roots: Array | None = None
) -> Prediction:
    support, model = support_of(sample, rows), kriger.plan.model
    chain = sample.chain if kriger.chain.censors else replace(sample.chain, variance=None)
    kriged = Kriged(kriger.plan, chain, support, support.prior(model))
    known = np.flatnonzero(np.isfinite(table[:, 0]))
    kriged.set(known, *np.split(table[known, None], [1, 2], axis=2))
    return kriged.prediction(model.measurement_error / sample.repeats[rows, None], roots)


def _refit_trend(
    sample: Sample, groups: Indices, rows: Indices, stops: Indices, table: Array
) -> tuple[Array | None, Mask]:
    """Move the kriged residuals to each fold's trend. Gives its roots, and where that worked."""
    count, width = sample.design.shape
    needs = np.abs(np.nan_to_num(table[:, 2:])).any(axis=1)
    if not needs.any():
        return None, ~needs
    data = np.column_stack([sample.design, sample.residuals])
    keys = groups.astype(np.int64) * (count + 1)
    order = np.argsort(keys, kind="stable")
    ends = np.searchsorted(keys[order] + order, keys[rows] + np.array([0 * stops, stops]))
    first, last = _running_sums(data[order], ends)
    sums = _running_sums(data, stops) - (last - first)
    posed = np.linalg.eigvalsh(sums[:, :-1, :-1])[:, 0] > _WELL_POSED * count
    roots = np.zeros((len(rows), width, width))
    roots[posed] = np.linalg.inv(np.linalg.cholesky(sums[posed, :-1, :-1])).swapaxes(1, 2)
    shift = roots @ (roots.swapaxes(1, 2) @ sums[:, :-1, -1:])
    table[:, 0] += np.einsum("np,np->n", table[:, 2:], shift[..., 0])
    return roots, posed | ~needs


def _running_sums(data: Array, stops: Indices) -> Array:
    """data[:stop].T @ data[:stop] for each stop."""
    padded = np.pad(data, ((1, 0), (0, 0)))
    return np.stack([np.cumsum(padded * each[:, None], 0)[stops] for each in padded.T], axis=-1)


def _by_folds(
    kriger: Kriger, groups: Indices, rows: Indices, stops: Indices, progress: Progress
) -> Prediction:
    count = len(groups)
    # Unless the errors change, all folds share their kriging weights, and differ in values alone.
    reweighted = kriger.chain.readings.have_errors and kriger.sample.chain.rescales
    most, fewer = _MOST_SOLVED_FOLDS if reweighted else MOST_FOLDS, _FEWER_FOLDS
    censors = kriger.chain.censors
    if censors or (reweighted and kriger.is_automatic and count > _FEW_ROWS):
        most = affordable_folds(count, _CENSORED_ROWS)
        fewer = min(most, _MOST_DEALT)
        reweighted = True
        if np.ptp(stops):  # different pasts cannot be dealt together
            most = _MOST_SOLVED_FOLDS
    groups, folds = _folds(groups, rows, stops, most, fewer, progress)

    def fit(fold: Indices) -> tuple[Sample, Array]:
        own = (groups != groups[rows[fold[0]]]) & (np.arange(count) < stops[fold[0]])
        sample = kriger.sample
        if own.any():
            sample = kriger.fitted(own, progress.quiet()) if censors else kriger.chain.fit(own)
        return sample, np.where(own, sample.residuals, 0.0)

    def parts() -> Iterator[Part]:
        fits = thread_map(fit, folds, progress)
        size = 1 if reweighted or kriger.plan.count is not None else min(128, 3e6 / count)
        for some in chunks(len(folds), size):
            samples, values = zip(*(next(fits) for _ in folds[some]))
            sizes, column = [len(fold) for fold in folds[some]], np.zeros(count, dtype=int)
            own = rows[np.concatenate(folds[some])]
            column[own] = np.repeat(np.arange(len(sizes)), sizes)
            solver = kriger.solver_for(samples[0], np.column_stack(values))
            table = krige_without(solver, groups, own, progress.quiet(), column)
            for fold, sample, part in zip(folds[some], samples, np.split(table, np.cumsum(sizes))):
                yield fold, _prediction(kriger, sample, rows[fold], part)
            progress.advance(some.stop / len(folds))
        fits.close()

    return Prediction.joined(len(rows), list(parts()))


def _folds(
    groups: Indices, rows: Indices, stops: Indices, most: int, fewer: int, progress: Progress
) -> tuple[Indices, list[Indices]]:
    """The groups, made larger if they are too many, and the targets of each fold in time order.

    More than `most` folds are dealt into `fewer`. Different pasts cannot be, so some are picked.
    """
    keys = stops.astype(np.int64) * (groups.max() + 1) + groups[rows]
    count = len(np.unique(keys))
    are_many = count > most
    if are_many and not np.ptp(stops):
        groups, keys, are_many = dealt(groups, fewer), groups[rows] % fewer, False
        progress.warn(
            f"Fitting the mean {count:,} times would take too long, so what is left out is dealt "
            f"into {fewer} folds. The errors are a little larger for that."
        )
    folds = by_key(keys)
    if are_many:
        kept = np.sort(np.argsort(spread_fractions(count))[:_MOST_SOLVED_FOLDS])
        folds = [folds[number] for number in kept]
        progress.warn(
            f"Fitting the mean to {count:,} different pasts would take too long, so {len(folds)} "
            "of them, spread over the period, are scored."
        )
    progress.info(f"The mean is fitted again to each of {len(folds):,} folds.")
    return groups, folds

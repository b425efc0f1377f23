"""Faults that recur so often that they would vouch for each other: codes, and wrong units."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, Indices, Mask, one_of_each, renumbered
from ..data.observations import Observations
from .surroundings import Surroundings

_FEWEST_ROWS, _FEWEST_DISTINCT, _FEWEST_PLACES = 3, 8, 4
_DETACHED, _ALONE = 1.5, 0.25
"""A code's distance from the other values, in their range; and from the next, in that distance."""
_RUN = 10
"""Successive readings of a station that are judged together, for a unit may change midway."""
_GAP = np.log(20)
"""Between a station in another unit and every other."""
_POWERS, _TOLERANCE = (3, 6, 9), np.log(1.5)
_STEADY = 0.1
"""Between the quartiles of the values' logs."""
_CLOSE = 0.1
"""In logs: how near to steady values a station must come, at least, once it is scaled."""
_NOISIER = 2.5
"""Times the others' scatter in logs. A change of unit keeps it, but real traces vary far more."""
_FLOORED = 0.2
"""The share of non-detects from which the data are those of a plume, with its hot wells."""


def codes(data: Observations, judged: Mask) -> Mask:
    """The rows that repeat one value far from all the others: 9999, or a sensor that is stuck."""
    measured = judged if data.below is None else judged & ~data.below
    distinct, counts = np.unique(data.values[measured], return_counts=True)
    if len(distinct) < _FEWEST_DISTINCT:
        return np.zeros(len(data), dtype=bool)
    spared = min(3, len(distinct) // _FEWEST_DISTINCT)
    low, high = distinct[spared], distinct[-1 - spared]
    distance = np.maximum(distinct - high, low - distinct)
    gaps = np.diff(distinct, prepend=-np.inf, append=np.inf)
    # Skewed values reach far up, but a code stands out sooner below them.
    reach = np.where(distinct < low, min(high - low, 4 * (np.median(distinct) - low)), high - low)
    is_code = (distance > _DETACHED * reach) & (counts >= _FEWEST_ROWS)
    is_code &= np.minimum(gaps[:-1], gaps[1:]) > _ALONE * distance
    # Many zeros are real: nothing fell, or nothing flowed.
    is_code &= counts < np.where(distinct == 0, 0.1, 0.5) * len(data)
    return measured & np.isin(data.values, distinct[is_code])


def in_another_unit(data: Observations, surroundings: Surroundings, judged: Mask) -> Array:
    """For each observation, the power of ten by which its station is out; 1 for most."""
    network, factors = data.network, np.ones(len(data))
    rows = np.flatnonzero(judged & (data.values != 0))
    if len(network.sites) < _FEWEST_PLACES or len(rows) < _RUN or _has_floor(data, rows):
        return factors
    logs, row_of = np.log(np.abs(data.values[rows])), network.row_of[rows]
    low, usual, high = np.quantile(logs, [0.25, 0.5, 0.75])
    is_far = np.abs(logs - usual) > _GAP
    if is_far.sum() < _FEWEST_ROWS:
        return factors
    # A hot well may have a hundred times the background, but air pressure hardly varies.
    powers = (2, *_POWERS) if high - low < _STEADY else _POWERS
    site_of = network.site_of[row_of].astype(np.int64)
    for labels in (site_of, site_of * len(network) + surroundings.visits()[row_of] // _RUN):
        sizes = np.bincount(group_of := renumbered(labels))
        is_judged = sizes >= _FEWEST_ROWS
        if not np.any(is_judged & (2 * np.bincount(group_of, is_far) >= sizes)):
            continue
        levels, sites = _medians(logs, group_of), site_of[one_of_each(group_of)][is_judged]
        odd = _odd_powers(levels[is_judged], sites, powers, surroundings)
        if np.any(odd < 0):
            scatter = _medians(np.abs(logs - levels[group_of]), group_of)[is_judged]
            if np.median(scatter[odd < 0]) > _NOISIER * np.quantile(scatter[odd == 0], 0.75) > 0:
                odd = np.maximum(odd, 0)
        if odd.any():
            power_of, has_changed = np.zeros((2, len(network.sites)))
            power_of[sites[odd != 0]] = odd[odd != 0]
            has_changed[sites[odd == 0]] = 1  # some of its runs are in the usual unit
            power = power_of[site_of]
            is_back = np.abs(logs - usual) < np.abs(logs - usual - power * np.log(10))
            factors[rows] = 10.0 ** np.where(is_back & (has_changed[site_of] > 0), 0, power)
            break
    return factors


def _medians(values: Array, group_of: Indices) -> Array:
    sizes = np.bincount(group_of)
    return values[np.lexsort((values, group_of))[np.cumsum(sizes) - (sizes + 1) // 2]]


def _has_floor(data: Observations, rows: Indices) -> bool:
    values = data.values[rows]
    is_low = values == values.min()
    return bool(np.mean(is_low if data.below is None else is_low | data.below[rows]) >= _FLOORED)


def _odd_powers(
    levels: Array, sites: Indices, powers: tuple[int, ...], surroundings: Surroundings
) -> Array:
    """For each level in logs, the power of ten that parts it from the rest, or else 0."""
    ordered, found = np.sort(levels), np.zeros(len(levels))
    part = np.cumsum(np.diff(ordered, prepend=ordered[0]) > _GAP)
    bulk = ordered[part == part[len(part) // 2]]
    is_apart = (levels < bulk[0]) | (levels > bulk[-1])
    places, odd = len(np.unique(sites)), np.unique(sites[is_apart])
    if places < _FEWEST_PLACES or not 0 < len(odd) <= max(1, places / 5):
        return found
    tolerance = min(_TOLERANCE, _CLOSE + np.ptp(bulk))
    for power in (*powers, *(-each for each in powers)):
        mended = levels - power * np.log(10)
        found[is_apart & (np.abs(np.clip(mended, bulk[0], bulk[-1]) - mended) < tolerance)] = power
    # Where levels differ by factors anyway, one well may be far cleaner or dirtier than the rest.
    found[np.abs(levels - np.clip(levels, bulk[0], bulk[-1])) < np.ptp(bulk)] = 0
    # A plume raises the wells next to its source, all along and by no power of ten.
    low, middle, high = np.quantile(bulk, [0.1, 0.5, 0.75])
    is_raised = (found == 0) & (levels > high + max(2 * (middle - low), np.log(2)))
    raised = np.setdiff1d(sites[is_raised], sites[levels < high])
    highest = sites[(levels == bulk[-1]) & (levels > middle + np.log(2))]
    closest = surroundings.closest_sites(np.setdiff1d(sites[found > 0], sites[~is_apart]))
    is_plume = np.isin(closest[:, :3], raised).any() or np.isin(closest[:, 0], highest).any()
    return np.minimum(found, 0) if is_plume else found

"""Whether the mean can stand for a skewed prediction.

The mean of a lognormal is its median times exp(v / 2). With wells clustered on a plume, v is so
large away from them that the mean has its peak where nothing was measured.
"""

from __future__ import annotations

import numpy as np

from ..arrays import spread_fractions
from ..chain.settings import Mean
from ..data.points import VARIABLE
from ..progress import Progress
from .kriger import Kriger

_PARTED_LOG, _PARTED_ROOT = 2.0, 1.5
"""Mean over median. At either ratio, a 95% interval spans two orders of magnitude or more."""
_INSIDE, _AROUND, _TIMES = 300, 20, 5


def may_mislead(mean: Mean) -> bool:
    """True for the log and the strong roots. With censored zeros, the mean is the amount."""
    is_strong = mean.transform == "box_cox" and (mean.box_cox_lambda or 0.0) < 0.5
    return (mean.transform == "log" or is_strong) and mean.zeros != "censored"


def mean_misleads(kriger: Kriger, progress: Progress) -> bool:
    """True if mean and median part in a tenth of the data's bounding box.

    They need do so only at one place, in it or just outside, if the mean tops all the data there.
    """
    sample, data = kriger.sample.primary, kriger.observations
    if not may_mislead(sample.mean):
        return False
    usual = sample.source[~data.network.stray_places]
    angles = np.arange(_AROUND) * 2 * np.pi / _AROUND
    east = np.append((np.arange(_INSIDE) + 0.5) / _INSIDE, 0.5 + 0.85 * np.cos(angles))
    north = np.append(spread_fractions(_INSIDE), 0.5 + 0.85 * np.sin(angles))
    x, y = (c[usual].min() + np.ptp(c[usual]) * s for c, s in ((data.x, east), (data.y, north)))
    y = np.clip(y, -90, 90) if sample.space.on_globe else y
    instants = sample.instants[(np.arange(len(x)) % _TIMES * 2 + 1) * len(sample) // (2 * _TIMES)]
    columns = {k: np.full(len(x), np.median(v)) for k, v in sample.columns.items() if k != VARIABLE}
    found = kriger.at_points(x, y, instants, columns, progress.quiet())
    # On clean ground a root's median is 0, which says nothing against a mean that is as clean.
    ratio = _PARTED_LOG if sample.mean.is_logarithmic else _PARTED_ROOT
    parted = found.mean > ratio * np.maximum(found.quantile(0.5), np.quantile(data.values, 0.05))
    return bool(parted[:_INSIDE].mean() > 0.1 or (parted & (found.mean > data.values.max())).any())

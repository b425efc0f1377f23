"""The test of full symmetry: is "there, later" as like "here, now" in every direction?

If so, the semivariance between successive times does not depend on the direction from the earlier
place to the later one. The contrasts are its covariances with the direction's two components.
"""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Array
from .contrasts import NEAR, SECTORS, LagSums, jackknife_p_value
from .verdict import LEVEL, Evidence, Verdict

ASSUMPTION = "The covariance is fully symmetric"
WITHOUT_TEST = 'If patterns may drift, cross-validate with and without "Fit a velocity".'
_COMPASS = (
    "north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"
)  # fmt: skip
_AZIMUTHS = np.arange(SECTORS) * 360.0 / SECTORS
_EAST_NORTH = np.stack([np.sin(np.radians(_AZIMUTHS)), np.cos(np.radians(_AZIMUTHS))], axis=-1)


def check_symmetry(sums: LagSums) -> Verdict:
    """Test for C(h, u) = C(-h, u), which fails where patterns drift."""
    # Distant pairs would add much more noise than signal.
    totals, counts = sums.semivariances[:, 1:, NEAR], sums.counts[:, 1:, NEAR]
    p_value = jackknife_p_value(totals, counts, _heading)
    if p_value is None:
        finding = "Too few pairs are near each other in both space and time."
        return Verdict(ASSUMPTION, None, finding, WITHOUT_TEST)
    if p_value > LEVEL:
        finding = "There is no clear sign that patterns drift in one direction."
        advice = "Start with a model that has no velocity."
    else:
        east, north = _heading(totals.sum(axis=0), counts.sum(axis=0))
        azimuth = math.degrees(math.atan2(east, north)) % 360
        towards = _COMPASS[round(azimuth / 45) % len(_COMPASS)]
        finding = f"Patterns drift towards the {towards} (azimuth about {round(azimuth, -1):.0f}°)."
        advice = 'Tick "Fit a velocity", and keep it if cross-validation improves.'
    evidence = _evidence(totals[:, 0].sum(axis=0), counts[:, 0].sum(axis=0), sums)
    return Verdict(ASSUMPTION, p_value, finding, advice, evidence)


def _heading(totals: Array, counts: Array) -> Array:
    """A vector towards where later values are most like earlier ones."""
    pairs = np.maximum(counts.sum(axis=-1, keepdims=True), 1)
    below_mean = counts * totals.sum(axis=-1, keepdims=True) / pairs - totals
    return below_mean.sum(axis=0) @ _EAST_NORTH / counts.sum()


def _evidence(totals: Array, counts: Array, sums: LagSums) -> Evidence:
    with np.errstate(divide="ignore", invalid="ignore"):
        gamma = totals / counts
        ratio = 2 * gamma / (gamma + np.roll(gamma, SECTORS // 2))
    return Evidence(
        "Azimuth from the earlier place to the later (°)",
        "This way / both ways",
        {
            f"Lag {sums.step:.3g} {sums.time_unit}": (
                np.r_[_AZIMUTHS, 360.0],
                np.r_[ratio, ratio[0]],
            )
        },
        "The semivariance of near places, one step apart. It dips in the direction of any drift.",
        reference=1.0,
    )

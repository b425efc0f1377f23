"""The test of separability: does the covariance fade in time at one rate, whatever the distance?

If so, the table of covariances by distance and time lag has rank one, and each of its 2 × 2
determinants is zero. The variance itself is left out, so that a nugget does not count.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..covariance.parameters import Unit
from ..model.describe import quantity
from .contrasts import FAR, LAGS, NEAR, SAME, LagSums, jackknife_p_value
from .verdict import LEVEL, Evidence, Verdict

ASSUMPTION = "The covariance is separable"
WITHOUT_TEST = "Compare the separable family with others by cross-validation instead."


def check_separability(sums: LagSums) -> Verdict:
    """Test for a covariance that is a function of distance times a function of time lag."""
    products, counts = sums.products.sum(axis=-1), sums.counts.sum(axis=-1)
    p_value = jackknife_p_value(products, counts, _determinants)
    if p_value is None:
        finding = "Too few pairs are near each other in both space and time."
        return Verdict(ASSUMPTION, None, finding, WITHOUT_TEST)
    if p_value > LEVEL:
        finding = (
            "There is no clear sign that the covariance fades in time faster at some distances."
        )
        advice = "A separable model is a fair start. Cross-validation may still prefer another."
    else:
        finding = "How fast the covariance fades in time depends on the distance."
        advice = (
            "Prefer a product-sum, sum-metric or Gneiting model, or leave the family automatic. "
            "Lasting differences between places and a seasonal cycle have this effect too, and "
            "covariates or harmonics can take them out."
        )
    with np.errstate(invalid="ignore"):
        covariance = products.sum(axis=0) / counts.sum(axis=0)
    return Verdict(ASSUMPTION, p_value, finding, advice, _evidence(covariance, sums))


def _determinants(products: Array, counts: Array) -> Array:
    covariance = products / counts

    def determinant(ring: int, early: int, late: int) -> float:
        return (
            covariance[late, ring] * covariance[early, NEAR]
            - covariance[early, ring] * covariance[late, NEAR]
        )

    return np.array([determinant(FAR, 0, 1), determinant(FAR, 0, 2), determinant(SAME, 1, 2)])


def _evidence(covariance: Array, sums: LagSums) -> Evidence:
    near, far = (quantity(float(f"{e:.2g}"), Unit.DISTANCE, sums.time_unit) for e in sums.edges[1:])
    names = {SAME: "Same place", NEAR: f"Up to {near}", FAR: f"{near} to {far}"}
    lags = np.arange(LAGS) * sums.step
    return Evidence(
        f"Time lag ({sums.time_unit})",
        "Correlation",
        {
            name: (lags, covariance[:, ring])
            for ring, name in names.items()
            if np.isfinite(covariance[:, ring]).any()
        },
        "Under separability each curve is a multiple of the others.",
    )

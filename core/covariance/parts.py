"""A covariance as a sum of independent parts, which can be evaluated or drawn one by one."""

from __future__ import annotations

from collections.abc import Iterator

from .base import Covariance, Term
from .classical import Metric, SumMetric
from .nested import Nested

_MOST_TERMS = 8


def parts_of(covariance: Covariance) -> Iterator[Term | Covariance]:
    """Products of a spatial and a temporal factor where it has a few, and what is left."""
    return (part for part in all_parts_of(covariance) if not isinstance(part, Term) or part.weight)


def all_parts_of(covariance: Covariance) -> Iterator[Term | Covariance]:
    """Those without a sill too, so that each keeps its place."""
    terms = covariance.separable_terms()
    if terms is not None and len(terms) <= _MOST_TERMS and all(t.weight >= 0 for t in terms):
        yield from terms
    elif isinstance(covariance, SumMetric):
        yield Term(covariance.space_sill, covariance.space, None)
        yield Term(covariance.time_sill, None, covariance.time)
        yield Metric(covariance.joint_sill, covariance.speed, covariance.joint)
    elif isinstance(covariance, Nested):
        for term in covariance.terms:
            yield from all_parts_of(term)
    else:
        yield covariance

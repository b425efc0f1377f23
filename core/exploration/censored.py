"""Which values are censored, in words."""

from __future__ import annotations

from ..chain.settings import Mean
from ..data.columns import counted
from ..data.observations import Observations


def censored_values(observations: Observations, mean: Mean | None) -> str:
    """Such as "152 non-detects (63% of the values)"; empty if nothing is censored."""
    undetected = 0 if observations.below is None else int(observations.below.sum())
    zeros = int((observations.values == 0).sum()) if mean and mean.zeros == "censored" else 0
    kinds = [counted(n, noun) for n, noun in ((undetected, "non-detect"), (zeros, "zero")) if n]
    share = (undetected + zeros) / len(observations)
    return f"{' and '.join(kinds)} ({share:.0%} of the values)" if kinds else ""


def stand_in_note(observations: Observations, mean: Mean | None) -> str:
    """For whatever is worked out without a model; empty if nothing is censored."""
    if not (which := censored_values(observations, mean)):
        return ""
    note = (
        f"Censored: {which}. Here each is filled in by a stand-in, its expected value below its "
        "limit, so variograms, residuals and tests are only a guide. Kriging and likelihood fits "
        "use the limits themselves."
    )
    if (mean or Mean()).settled().transform == "none" and observations.below is not None:
        note += ' Stand-ins may be negative, unless "Transform" is set to the log.'
    return note

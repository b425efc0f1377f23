"""What cross-validation leaves out, and how it is scored."""

from __future__ import annotations

from ...core.validation.schemes import SCHEMES
from ..inputs import Inputs
from ..parameters import Parameter, choice
from ..translation import tr


def parameter() -> Parameter:
    """`SCHEME`."""
    return choice(
        "SCHEME",
        tr("Scheme"),
        tr(
            "Choose what matches the use. A location: maps between stations. An observation: gaps "
            "in a record. A time: times with no data at all. Spatial blocks: regions without "
            "stations. Forecast: each time from earlier ones only. Gaps: a station that is down "
            "for a twelfth of the period."
        ),
        map(tr, SCHEMES.values()),
    )


def read_scheme(inputs: Inputs) -> str:
    """A key of `SCHEMES`."""
    return str(list(SCHEMES)[inputs["SCHEME"]])


def score_titles() -> dict[str, str]:
    """By the name of the attribute of `Scores`, which in capitals is that of the output."""
    return {
        "rmse": tr("Root mean square error"),
        "mae": tr("Mean absolute error"),
        "bias": tr("Bias (mean of prediction minus observation)"),
        "rms_zscore": tr("Root mean square z-score (1 is ideal)"),
        "coverage": tr("Share inside the 95% interval"),
        "crps": tr("Continuous ranked probability score"),
        "interval_score": tr("Interval score (width of the 95% interval, plus 40 times any miss)"),
        "coverage_high": tr("Share inside the 95% interval, in the top tenth of the predictions"),
    }

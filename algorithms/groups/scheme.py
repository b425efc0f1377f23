"""What cross-validation leaves out."""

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
            "stations. Forecast: each time from earlier ones only."
        ),
        map(tr, SCHEMES.values()),
    )


def read_scheme(inputs: Inputs) -> str:
    """A key of `SCHEMES`."""
    return str(list(SCHEMES)[inputs["SCHEME"]])

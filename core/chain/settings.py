"""The description of a mean, as users set it and model files record it."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..data.timeaxis import Duration
from ..errors import SettingsError

TRANSFORMS = ("none", "log", "square_root", "box_cox", "logit")
STANDARDISATIONS = ("none", "season", "month", "hour", "step")
MAX_HARMONICS = 24


@dataclass(frozen=True)
class Mean:
    """The transform and trend. The default is an unknown constant mean: ordinary kriging."""

    known: float | None = None
    """The mean for simple kriging, on the transformed scale."""
    space_trend: int = 0
    time_trend: int = 0
    harmonics: int = 0
    period: Duration | None = None
    """Of the harmonics; a year if not given."""
    covariates: tuple[str, ...] = ()
    transform: str = "none"
    box_cox_lambda: float | None = None
    """Estimated from the data if not given."""
    logit_limits: tuple[float, float] = (0.0, 1.0)
    median_polish: bool = False
    standardise: str = "none"
    """Give each season, calendar month, hour of the day or time step mean 0 and variance 1."""

    def __post_init__(self) -> None:
        for name, value, allowed in (
            ("space trend", self.space_trend, (0, 1, 2)),
            ("time trend", self.time_trend, (0, 1, 2)),
            ("transform", self.transform, TRANSFORMS),
            ("standardisation", self.standardise, STANDARDISATIONS),
        ):
            if value not in allowed:
                options = ", ".join(map(str, allowed))
                raise SettingsError(f'The {name} is "{value}", but it must be one of {options}.')
        if self.harmonics not in range(MAX_HARMONICS + 1):
            raise SettingsError(f"Harmonics must be a whole number from 0 to {MAX_HARMONICS}.")
        if self.period is not None and not self.period.count > 0:
            raise SettingsError("The period of the harmonics must be longer than zero.")
        if self.box_cox_lambda is not None and not 0 <= self.box_cox_lambda <= 2:
            raise SettingsError("The Box-Cox lambda must be from 0 to 2.")
        if not -math.inf < self.logit_limits[0] < self.logit_limits[1] < math.inf:
            raise SettingsError("The logit's lower limit must be below its upper limit.")
        if self.known is not None and not math.isfinite(self.known):
            raise SettingsError("The known mean must be a finite number.")
        adjusted = self.median_polish or self.standardise != "none"
        if self.known is not None and (self.has_trend or adjusted):
            raise SettingsError(
                "A known mean leaves nothing for a trend, covariate, median polish or "
                'standardisation to estimate. Clear "Known mean", or clear the others.'
            )

    @property
    def has_trend(self) -> bool:
        """True if there are coefficients to estimate beside the constant."""
        return bool(self.space_trend or self.time_trend or self.harmonics or self.covariates)

"""The description of a mean, as users set it and model files record it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from ..data.timeaxis import Duration
from ..errors import SettingsError

AUTOMATIC = "automatic"
TRANSFORMS = ("none", "log", "square_root", "box_cox", "logit")
STANDARDISATIONS = ("none", "season", "month", "hour", "step")
ZEROS = (AUTOMATIC, "ordinary", "censored")
STATISTICS = (AUTOMATIC, "mean", "median")
MAX_HARMONICS = 24


@dataclass(frozen=True)
class Mean:
    """The transform and trend. The default is an unknown constant mean: ordinary kriging.

    What is left automatic is chosen from the data where the model is too. Elsewhere it means no
    transform, ordinary zeros, one variance throughout, and the mean as the prediction.

    Args:
        known: The mean for simple kriging, on the transformed scale.
        space_trend: The degree of a polynomial in space: 0, 1 or 2.
        time_trend: The same in time.
        harmonics: Pairs of sine and cosine, for a cycle.
        period: The length of that cycle, by default a year.
        covariates: Names among the observations' covariates.
        transform: "none", "log", "square_root", "box_cox" or "logit".
        box_cox_lambda: From 0 to 2. By default it is estimated.
        logit_limits: The bounds of the values.
        median_polish: Take out robust effects of place and time first.
        standardise: Give each "season", "month", "hour" or "step" mean 0 and variance 1.
        zeros: "ordinary", or "censored" for "none fell": any value of the field below zero's.
        local_variance: Let the variance follow the level, the depth, the time and the region.
        statistic: What the prediction is: "mean" or "median".

    Example:
        >>> Mean(transform="log", harmonics=1, covariates=("altitude",)).has_trend
        True
    """

    known: float | None = None
    space_trend: int = 0
    time_trend: int = 0
    harmonics: int = 0
    period: Duration | None = None
    covariates: tuple[str, ...] = ()
    transform: str = AUTOMATIC
    box_cox_lambda: float | None = None
    logit_limits: tuple[float, float] = (0.0, 1.0)
    median_polish: bool = False
    standardise: str = "none"
    zeros: str = AUTOMATIC
    local_variance: bool | None = None
    statistic: str = AUTOMATIC
    non_negative: bool = False
    """Without a transform, count whatever falls below zero as zero."""
    varying: tuple[str, ...] = ()
    """Those of the covariates whose coefficient changes with time."""
    offered: tuple[str, ...] = ()
    """The covariates that a fit was given, in their order, if it dropped some."""
    detection_limit: float | None = None
    """A value that piles up below it stands in for non-detects, and is censored at it."""

    def __post_init__(self) -> None:
        for name, value, allowed in (
            ("space trend", self.space_trend, (0, 1, 2)),
            ("time trend", self.time_trend, (0, 1, 2)),
            ("transform", self.transform, (*TRANSFORMS, AUTOMATIC)),
            ("treatment of zeros", self.zeros, ZEROS),
            ("local variance", self.local_variance, (None, False, True)),
            ("statistic", self.statistic, STATISTICS),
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
        if self.zeros == "censored" and (self.is_logarithmic or self.transform == "logit"):
            raise SettingsError(
                "The log and the logit have no value for zero, so zeros cannot be censored there. "
                'Choose the square root as "Transform", or write the zeros as non-detects: "<0.1".'
            )
        if strangers := set(self.varying) - set(self.covariates):
            raise SettingsError(f'"varying" lists "{min(strangers)}", which is no covariate.')

    def settled(self) -> Mean:
        """As it is where nothing is chosen for the user."""
        return replace(self, transform="none") if self.transform == AUTOMATIC else self

    @property
    def dropped(self) -> list[str]:
        """The covariates that were offered, and are not used."""
        return [name for name in self.offered if name not in self.covariates]

    @property
    def is_logarithmic(self) -> bool:
        """True for the log, under either of its names."""
        return self.transform == "log" or (self.transform, self.box_cox_lambda) == ("box_cox", 0)

    @property
    def has_trend(self) -> bool:
        """True if there are coefficients to estimate beside the constant."""
        return bool(self.space_trend or self.time_trend or self.harmonics or self.covariates)

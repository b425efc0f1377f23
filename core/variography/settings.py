"""What a sample variogram is asked to be."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..data.timeaxis import Duration
from ..errors import SettingsError

ESTIMATORS = ("classical", "cressie_hawkins", "local_linear", "covariogram")
MAX_DISTANCE_BINS = 500
MAX_TIME_LAGS = 1000


@dataclass(frozen=True)
class VariogramSettings:
    """Settings left as None are worked out from the data."""

    max_distance: float | None = None
    """Metres."""
    distance_bins: int | None = None
    """Of equal width, beside one for distance zero."""
    time_lags: int | None = None
    """The largest lag, in lag steps."""
    lag_step: Duration | None = None
    estimator: str = "classical"
    azimuth: float | None = None
    """Keep only pairs that lie along this line, in degrees clockwise from north."""
    tolerance: float = 22.5
    """Degrees either side of the azimuth."""
    max_pairs: int = 40_000_000
    """Scattered data with more pairs within reach than this are sampled."""

    def __post_init__(self) -> None:
        if self.estimator not in ESTIMATORS:
            raise SettingsError(f"The estimator must be one of {', '.join(ESTIMATORS)}.")
        if self.max_distance is not None and not 0 < self.max_distance < math.inf:
            raise SettingsError(
                '"Maximum distance" must be above 0 metres. Clear it to have it chosen.'
            )
        if self.distance_bins is not None and not 1 <= self.distance_bins <= MAX_DISTANCE_BINS:
            raise SettingsError(f'"Distance bins" must be from 1 to {MAX_DISTANCE_BINS}.')
        if self.time_lags is not None and not 0 <= self.time_lags <= MAX_TIME_LAGS:
            raise SettingsError(
                f'"Time lags" must be from 0 to {MAX_TIME_LAGS}. '
                "To look further, lengthen the lag step."
            )
        if self.lag_step is not None and not self.lag_step.count > 0:
            raise SettingsError('"Lag step" must be longer than zero.')
        if self.azimuth is not None and not math.isfinite(self.azimuth):
            raise SettingsError("The azimuth must be a number of degrees.")
        if not 0 < self.tolerance <= 90:
            raise SettingsError("The angular tolerance must be above 0 and at most 90 degrees.")
        if self.max_pairs < 1:
            raise SettingsError("The number of pairs must be at least 1.")

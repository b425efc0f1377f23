"""What a fit is asked to do."""

from __future__ import annotations

from dataclasses import dataclass

from ..covariance.registry import FAMILIES
from ..errors import SettingsError
from ..model.model import Model
from ..variography import VariogramSettings

AUTOMATIC = "automatic"
METHODS = {
    AUTOMATIC: "Automatic",
    "wls": "Weighted least squares",
    "ols": "Ordinary least squares",
    "gls": "Generalised least squares",
    "ml": "Maximum likelihood",
    "reml": "REML",
    "composite": "Composite likelihood",
}
"""Names and titles, in the order of the `METHOD` parameter."""
LEAST_SQUARES = ("wls", "ols", "gls")


@dataclass(frozen=True)
class FitSettings:
    """By default the family, its shapes and the method are chosen from the data."""

    family: str = AUTOMATIC
    method: str = AUTOMATIC
    start: Model | None = None
    """Keeps its family, shapes and fixed parameters, and so overrides `family`."""
    anisotropy: bool = False
    velocity: bool = False
    """Fit these too. Those that a start model has are fitted anyway, unless they are fixed."""
    variogram: VariogramSettings = VariogramSettings()
    """The bins and the estimator that least squares fits to, and that reports show."""

    def __post_init__(self) -> None:
        for name, value, allowed in (
            ("family", self.family, (AUTOMATIC, *FAMILIES)),
            ("method", self.method, tuple(METHODS)),
        ):
            if value not in allowed:
                options = ", ".join(allowed)
                raise SettingsError(f'The {name} is "{value}", but it must be one of {options}.')
        if self.variogram.estimator == "covariogram":
            raise SettingsError(
                "Models are fitted to a variogram, because the covariogram is biased by the "
                "estimated mean. Choose another estimator."
            )

"""What a fit is asked to do."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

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
MODEL_PARTS = ("nugget", "measurement_error", "anisotropy", "velocity", "vertical")
"""What a model may have beside its covariance, whatever the family."""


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
    fixed: Mapping[str, float | None] = field(default_factory=dict)
    """Values to hold, by paths such as `nugget` or `space.range`. None holds the start's value."""
    lowest: float = math.inf
    """A value beside the data's that an automatic transform must accept."""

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

    @property
    def chooses_the_model(self) -> bool:
        """True if nothing is fixed, so that the rest of the mean may be chosen too."""
        return self.start is None and self.family == AUTOMATIC and not self.fixed

    @property
    def chosen(self) -> list[str]:
        """The parameters that are not on their defaults."""
        is_set = {
            "FAMILY": self.family != AUTOMATIC,
            "METHOD": self.method != AUTOMATIC,
            "FIT_ANISOTROPY": self.anisotropy,
            "FIT_VELOCITY": self.velocity,
            "FIXED": bool(self.fixed),
        }
        return [name for name in is_set if is_set[name]]

    def require_complete(self) -> None:
        """Raise `SettingsError` if a fixed parameter lacks the start that would explain it."""
        if linked := [path for path in self.fixed if path.startswith("secondary.")]:
            raise SettingsError(
                f'"{linked[0]}" belongs to a secondary variable, which FIXED cannot hold. List it '
                'under "fixed" in a model file, and start the fit from that.'
            )
        if self.start is not None:
            return
        for path, number in self.fixed.items():
            if number is None:
                raise SettingsError(f'The fixed parameter "{path}" needs a value: {path}=1.5, say.')
            if path.partition(".")[0] not in MODEL_PARTS and self.family == AUTOMATIC:
                raise SettingsError(
                    f'To fix "{path}", choose a family: the automatic one may not have it.'
                )

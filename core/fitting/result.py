"""What a fit gives back."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from ..kriging.solvers.system import Coefficient
from ..model.model import Model
from ..variography import SampleVariogram


@dataclass(frozen=True)
class Likelihood:
    """A maximised Gaussian log-likelihood, of the transformed values."""

    value: float
    observations: int
    parameters: int
    basis: str
    """What it is the likelihood of. Only values on the same basis can be compared."""

    @property
    def aic(self) -> float:
        """Akaike's criterion; lower is better."""
        return 2 * self.parameters - 2 * self.value

    @property
    def bic(self) -> float:
        """Schwarz's criterion; lower is better."""
        return self.parameters * math.log(self.observations) - 2 * self.value


@dataclass(frozen=True)
class Estimate:
    """What one method makes of one family."""

    model: Model
    method: str
    """A key of `METHODS`, never automatic."""
    description: str
    """How the method was carried out, with any approximation."""
    cost: float = 0.0
    """What was minimised, on a scale where one more parameter must gain about 2."""
    converged: bool = True
    fitted: tuple[str, ...] = ()
    """Paths of the parameters that were searched."""
    on_bounds: tuple[str, ...] = ()
    """Paths of those that ended on a limit of the search."""
    standard_errors: Mapping[str, float] = field(default_factory=dict)
    """By path. Least squares gives none, nor does a parameter on a limit."""
    likelihood: Likelihood | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Candidate:
    """A model that the automatic choice tried, with its errors on the transformed scale."""

    title: str
    model: Model
    rmse: float
    coverage: float
    crps: float
    """These three are of predictions at places that were left out."""
    score: float
    """What decided: held-out CRPS as a multiple of the best candidate's; lower is better."""
    chosen: bool


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted model and the evidence for it. `model.fit` holds the same as plain values."""

    model: Model
    variogram: SampleVariogram
    method: str
    """A key of `METHODS`, never automatic."""
    description: str
    """How the method was carried out, with any approximation."""
    converged: bool
    misfit: float
    """Cressie's weighted sum of squares against `variogram`, whatever the method."""
    standard_errors: Mapping[str, float]
    """By parameter path. Least squares gives none, nor does a parameter on a limit."""
    likelihood: Likelihood | None
    coefficients: tuple[Coefficient, ...]
    coefficients_note: str
    """How the coefficients were estimated."""
    warnings: tuple[str, ...]
    candidates: tuple[Candidate, ...] = ()
    choice: str = ""
    """Why the automatic choice fell as it did."""

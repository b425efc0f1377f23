"""Every family by its name in model files.

The order is that of the `FAMILY` parameter, which saved Processing models count on: add at the end.
"""

from __future__ import annotations

from .anchored import MaAnchored, MaScaleMixture, PorcuMateu
from .base import Covariance
from .classical import Independent, Metric, ProductSum, Separable, Sum, SumMetric
from .dynamic import Dynamic, RandomVelocity
from .kernel_mixture import KernelMixture
from .mixtures import DeIaco, MaLinear, MaMatern, MaNegativeBinomial, MaPoisson
from .nested import Nested
from .seasonal import Seasonal, SeasonalAverage
from .shapiro_botha import ShapiroBotha
from .spectral import CressieHuangCauchy, CressieHuangGaussian, CressieHuangMatern, Gneiting, Stein
from .sum_of_products import SumOfProducts
from .unbounded import Linear, Power

_ALL: tuple[type[Covariance], ...] = (
    Metric,
    Separable,
    ProductSum,
    SumMetric,
    Sum,
    Independent,
    Nested,
    CressieHuangGaussian,
    CressieHuangCauchy,
    CressieHuangMatern,
    Gneiting,
    DeIaco,
    MaMatern,
    MaPoisson,
    MaNegativeBinomial,
    MaLinear,
    Stein,
    SumOfProducts,
    ShapiroBotha,
    Seasonal,
    SeasonalAverage,
    Dynamic,
    RandomVelocity,
    KernelMixture,
    MaScaleMixture,
    MaAnchored,
    PorcuMateu,
    Power,
    Linear,
)
FAMILIES: dict[str, type[Covariance]] = {kind.family: kind for kind in _ALL}

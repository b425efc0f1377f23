"""Sample variograms, and a model's values on their bins."""

from .comparison import misfit, model_values
from .estimation import sample_variogram
from .settings import ESTIMATORS, VariogramSettings
from .variogram import SampleVariogram

__all__ = [
    "ESTIMATORS",
    "SampleVariogram",
    "VariogramSettings",
    "misfit",
    "model_values",
    "sample_variogram",
]

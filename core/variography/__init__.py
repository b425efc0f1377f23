"""Sample variograms, and a model's values on their bins."""

from .estimation import sample_variogram
from .settings import ESTIMATORS, VariogramSettings
from .variogram import SampleVariogram, misfit, model_values

__all__ = [
    "ESTIMATORS",
    "SampleVariogram",
    "VariogramSettings",
    "misfit",
    "model_values",
    "sample_variogram",
]

"""Holding parameters at values that the user gives."""

from __future__ import annotations

from collections.abc import Mapping

from ..covariance.parameters import parameters, walk, with_values
from ..covariance.shapes import Exponential
from ..errors import SettingsError
from ..model.model import Model
from ..model.values import unknown
from .problem import Problem
from .settings import MODEL_PARTS
from .starts import reshaped, with_anisotropy, with_velocity

_OWN = ("covariance", *MODEL_PARTS)
_SHAPE_WITH = {"smoothness": "matern", "exponent": "stable"}


def _full_paths(fixed: Mapping[str, float | None]) -> dict[str, float | None]:
    """With "covariance." put before the paths that leave it out."""
    return {
        path if path.partition(".")[0] in _OWN else f"covariance.{path}": value
        for path, value in fixed.items()
    }


def pinned(model: Model, fixed: Mapping[str, float | None], problem: Problem) -> Model:
    """The model with these parameters set and fixed. None keeps the value that it has."""
    if not fixed:
        return model
    fixed = _full_paths(fixed)
    model = _with_room_for(model, set(fixed), problem)
    paths = [found.path for found in parameters(model)]
    for path in fixed:
        if path not in paths:
            raise SettingsError(f"The fixed parameters include {unknown(path, 'parameter', paths)}")
    values = {path: value for path, value in fixed.items() if value is not None}
    return with_values(model, {**values, "fixed": tuple(dict.fromkeys((*model.fixed, *fixed)))})


def _with_room_for(model: Model, paths: set[str], problem: Problem) -> Model:
    """Add the geometry, or take the shape, that a fixed parameter belongs to."""
    parts = {path.partition(".")[0] for path in paths}
    if "anisotropy" in parts and model.anisotropy is None:
        model = with_anisotropy(model)[0]
    if "velocity" in parts and model.velocity is None:
        model = with_velocity(model, problem)[0]
    for prefix, node, _ in list(walk(model)):
        for name, shape in _SHAPE_WITH.items():
            if prefix + name in paths and isinstance(node, Exponential):
                model = with_values(model, {prefix[:-1]: reshaped(node, shape)})
    return model

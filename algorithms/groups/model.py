"""The model: a file, or how to fit one."""

from __future__ import annotations

import re

from qgis.core import QgsProcessingParameterFile

from ...core.covariance.registry import FAMILIES
from ...core.data.numbers import parse_number
from ...core.data.timeaxis import TimeAxis
from ...core.fitting.settings import AUTOMATIC, METHODS, FitSettings
from ..inputs import Inputs
from ..parameters import Parameter, advanced, choice, flag, helped, text
from ..translation import tr
from .bins import read_bins


def parameters(file_help: str | None = None) -> list[Parameter]:
    """All advanced. Left alone, they have a model chosen and fitted."""
    as_it_is = tr(
        'From "Fit model", "Compare models" or the model dialog, or written by hand. It is used '
        "as it is, with its mean and transform. Without one, a model is fitted."
    )
    return advanced(
        file_parameter(file_help or as_it_is),
        choice(
            "FAMILY",
            tr("Model family"),
            tr(
                "How space and time combine in the covariance. Automatic tries several, and takes "
                "the one that best predicts observations that are left out."
            ),
            [tr("Automatic"), *family_titles()],
        ),
        method_parameter(),
        flag(
            "FIT_ANISOTROPY",
            tr("Fit anisotropy"),
            tr("Let the correlation reach further in one direction, as along a coast or valley."),
        ),
        flag(
            "FIT_VELOCITY",
            tr("Fit a velocity"),
            tr("Let the pattern drift in one direction, as weather does with the wind."),
        ),
        text(
            "FIXED",
            tr("Fixed parameters"),
            tr(
                "Values that the fit must keep, named as in the model file and in its units, such "
                "as: nugget=0, space.range=50000."
            ),
        ),
    )


def file_parameter(help_text: str) -> Parameter:
    """`MODEL`, which "Explore data" has too."""
    file = QgsProcessingParameterFile(
        "MODEL", tr("Model file"), optional=True, fileFilter=tr("JSON files (*.json)")
    )
    return helped(file, help_text)


def family_titles() -> list[str]:
    """In the order of `FAMILIES`."""
    return [tr(family.title) for family in FAMILIES.values()]


def method_parameter() -> Parameter:
    """`METHOD`, which "Compare models" has too."""
    return choice(
        "METHOD",
        tr("Fitting method"),
        tr(
            "Least squares fits the sample variogram. The likelihood methods fit the observations "
            "themselves, take longer, and give standard errors."
        ),
        map(tr, METHODS.values()),
    )


def read_method(inputs: Inputs) -> str:
    """A key of `METHODS`."""
    return str(list(METHODS)[inputs["METHOD"]])


def read_fit_settings(inputs: Inputs, axis: TimeAxis) -> FitSettings:
    """What a fit is asked to do."""
    return FitSettings(
        family=(AUTOMATIC, *FAMILIES)[inputs["FAMILY"]],
        method=read_method(inputs),
        anisotropy=inputs["FIT_ANISOTROPY"],
        velocity=inputs["FIT_VELOCITY"],
        fixed=_fixed(inputs["FIXED"] or ""),
        variogram=read_bins(inputs, axis),
    )


def _fixed(text: str) -> dict[str, float | None]:
    """A name without a value holds that of the starting model."""
    # A comma that no name follows is a decimal comma.
    items = (item.partition("=") for item in re.split(r"[;\n]|,(?!\d)", text) if item.strip())
    return {
        name.strip(): parse_number(value, tr("Fixed parameters")) if equals else None
        for name, equals, value in items
    }

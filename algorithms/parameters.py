"""Short ways to declare QGIS's stock parameters, each with its help text."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from .translation import tr

if TYPE_CHECKING:
    from typing_extensions import TypeAlias

Parameter: TypeAlias = QgsProcessingParameterDefinition
POINTS = QgsProcessing.SourceType.TypeVectorPoint
LINES = QgsProcessing.SourceType.TypeVectorLine
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
TABLE = QgsProcessing.SourceType.TypeVector
LARGEST_INTEGER = 2**31 - 1


def helped(parameter: Parameter, help_text: str) -> Parameter:
    """The parameter, with its help."""
    parameter.setHelp(help_text)
    return parameter


def advanced(*parameters: Parameter) -> list[Parameter]:
    """The parameters, folded away until the user asks for them."""
    for parameter in parameters:
        parameter.setFlags(parameter.flags() | Parameter.Flag.FlagAdvanced)
    return list(parameters)


def source(name: str, label: str, help_text: str, kind: int, optional: bool = False) -> Parameter:
    """A vector layer."""
    return helped(
        QgsProcessingParameterFeatureSource(name, label, [kind], None, optional), help_text
    )


def field(
    name: str,
    label: str,
    help_text: str,
    parent: str = "INPUT",
    optional: bool = False,
    many: bool = False,
) -> Parameter:
    """A field of any type, or several."""
    parameter = QgsProcessingParameterField(
        name, label, parentLayerParameterName=parent, allowMultiple=many, optional=optional
    )
    return helped(parameter, help_text)


def text(name: str, label: str, help_text: str) -> Parameter:
    """Text that may be left empty."""
    return helped(QgsProcessingParameterString(name, label, optional=True), help_text)


def flag(name: str, label: str, help_text: str, default: bool = False) -> Parameter:
    """A tick box."""
    return helped(QgsProcessingParameterBoolean(name, label, default), help_text)


def choice(
    name: str, label: str, help_text: str, options: Iterable[str], default: int = 0
) -> Parameter:
    """One of the options."""
    return helped(QgsProcessingParameterEnum(name, label, list(options), False, default), help_text)


def added_choice(name: str, label: str, help_text: str, options: Iterable[str]) -> Parameter:
    """For an algorithm that was released without it. A model that lacks it must stay valid."""
    return helped(QgsProcessingParameterEnum(name, label, list(options), False, 0, True), help_text)


def number(
    name: str,
    label: str,
    help_text: str,
    default: float | None = None,
    least: float = -sys.float_info.max,
    most: float = sys.float_info.max,
) -> Parameter:
    """A number. Without a default it may be left unset."""
    kind = QgsProcessingParameterNumber.Type.Double
    parameter = QgsProcessingParameterNumber(
        name, label, kind, default, default is None, least, most
    )
    return helped(parameter, help_text)


def integer(
    name: str,
    label: str,
    help_text: str,
    default: int | None = None,
    least: int = 0,
    most: int = LARGEST_INTEGER,
) -> Parameter:
    """A whole number. Without a default it may be left unset."""
    parameter = number(name, label, help_text, default, least, most)
    parameter.setDataType(QgsProcessingParameterNumber.Type.Integer)
    return parameter


def seed(help_text: str, default: int) -> Parameter:
    """`SEED`."""
    return integer("SEED", tr("Random seed"), help_text, default)


def sink(
    label: str,
    help_text: str,
    kind: int,
    optional: bool = False,
    name: str = "OUTPUT",
    by_default: bool = True,
) -> Parameter:
    """A vector layer to write."""
    parameter = QgsProcessingParameterFeatureSink(name, label, kind, None, optional, by_default)
    return helped(parameter, help_text)


def report_destination(help_text: str, by_default: bool = True, optional: bool = True) -> Parameter:
    """The HTML file `OUTPUT_REPORT`."""
    parameter = QgsProcessingParameterFileDestination(
        "OUTPUT_REPORT", tr("Report"), tr("HTML files (*.html)"), None, optional, by_default
    )
    return helped(parameter, help_text)


def model_destination(help_text: str, by_default: bool = True, optional: bool = True) -> Parameter:
    """The model file `OUTPUT_MODEL`."""
    parameter = QgsProcessingParameterFileDestination(
        "OUTPUT_MODEL", tr("Saved model"), tr("JSON files (*.json)"), None, optional, by_default
    )
    return helped(parameter, help_text)


def model_copy() -> Parameter:
    """`OUTPUT_MODEL` on request, where the model is only a means to the result."""
    return model_destination(tr("A copy of the model that was used."), by_default=False)

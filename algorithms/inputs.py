"""An algorithm's parameters as plain values, and its layers as snapshots."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProperty,
    QgsRectangle,
)

from ..core.data.crs import choose_operations
from ..core.data.nondetects import BELOW_SUFFIX
from ..core.errors import SettingsError
from .compatibility import is_null
from .parameters import Parameter
from .projection import operations_of
from .reading.features import Features
from .reading.rasters import covariate_of
from .translation import tr


@dataclass(frozen=True)
class Extent:
    """A rectangle. Its CRS is invalid if the user gave none."""

    rectangle: QgsRectangle
    crs: QgsCoordinateReferenceSystem


class Inputs:
    """Everything that a run reads from the project, by parameter name; None where not set.

    Make it in the thread that owns the layers. After that, any thread may use it, and the layers
    may be edited or removed. Each layer can be read once.
    """

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
    ) -> None:
        self.transform_context = context.transformContext()
        self.operations = operations_of(self.transform_context)
        choose_operations(self.operations)
        self._definitions = [d for d in algorithm.parameterDefinitions() if not d.isDestination()]
        self._values: dict[str, Any] = {}
        # Layers come last, so that only the fields that were chosen are fetched.
        for definition in sorted(self._definitions, key=lambda d: d.type() == "source"):
            value = _evaluated(parameters.get(definition.name()), context)
            if _is_unset(value):
                value = definition.defaultValue()
            self._values[definition.name()] = (
                None if _is_unset(value) else self._read(algorithm, definition, value, context)
            )

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def get(self, name: str) -> Any:
        """The value of a parameter that not every algorithm has."""
        return self._values.get(name)

    def close(self) -> None:
        """Let go of the layers' files and connections."""
        for value in self._values.values():
            if isinstance(value, Features):
                value.close()

    def _read(
        self,
        algorithm: QgsProcessingAlgorithm,
        definition: Parameter,
        value: Any,
        context: QgsProcessingContext,
    ) -> Any:
        name, kind = definition.name(), definition.type()
        arguments = {name: value}, name, context
        if kind == "source":
            return self._features(algorithm, definition, value, context)
        if kind == "number":
            return _number(definition, value)
        if kind == "boolean":
            return algorithm.parameterAsBoolean(*arguments)
        if kind == "enum":
            many = definition.allowMultiple()
            return (algorithm.parameterAsEnums if many else algorithm.parameterAsEnum)(*arguments)
        if kind == "field" and definition.allowMultiple():
            return list(value) if isinstance(value, (list, tuple)) else str(value).split(";")
        if kind == "multilayer":
            return list(map(covariate_of, algorithm.parameterAsLayerList(*arguments)))
        if kind == "raster":
            if (layer := algorithm.parameterAsRasterLayer(*arguments)) is None:
                raise QgsProcessingException(algorithm.invalidRasterError({name: value}, name))
            return covariate_of(layer)
        if kind == "crs":
            return _known_crs(algorithm.parameterAsCrs(*arguments), value)
        if kind == "extent":
            crs = algorithm.parameterAsExtentCrs(*arguments)
            named = not isinstance(value, (str, QgsRectangle)) or _names_a_crs(value)
            rectangle = algorithm.parameterAsExtent(*arguments)
            return Extent(rectangle, crs if named else QgsCoordinateReferenceSystem())
        if isinstance(value, (list, tuple)):
            return "; ".join(map(str, value))
        # QGIS makes nothing of a Python date or a path.
        return algorithm.parameterAsString(*arguments) or str(value)

    def _features(
        self,
        algorithm: QgsProcessingAlgorithm,
        definition: Parameter,
        value: Any,
        context: QgsProcessingContext,
    ) -> Features:
        name = definition.name()
        restricted = isinstance(value, QgsProcessingFeatureSourceDefinition)
        layer = algorithm.parameterAsVectorLayer(
            {name: value.source if restricted else value}, name, context
        )
        # Passing the layer on saves opening a file, and scanning a CSV, a second time.
        given = {name: value if restricted or layer is None else layer}
        source = algorithm.parameterAsSource(given, name, context)
        if source is None:
            raise QgsProcessingException(algorithm.invalidSourceError(given, name))
        if name != "INPUT":
            return Features(source, layer, None, restricted)
        return Features(source, layer, self._observed_fields(), restricted, self.get("FAMILY") == 0)

    def _observed_fields(self) -> list[str] | None:
        """None for all of them: a model file may name covariates of its own."""
        if self.get("MODEL"):
            return None
        chosen = [self._values[d.name()] or [] for d in self._definitions if d.type() == "field"]
        variables = [self.get("VALUE_FIELD"), *(self.get("SECONDARY_FIELDS") or ())]
        chosen += [f"{name}{BELOW_SUFFIX}" for name in variables]
        return [name for names in chosen for name in ([names] if isinstance(names, str) else names)]


def _evaluated(value: Any, context: QgsProcessingContext) -> Any:
    return value.value(context.expressionContext())[0] if isinstance(value, QgsProperty) else value


def _is_unset(value: Any) -> bool:
    if isinstance(value, str):
        return not value.strip()
    return is_null(value) or (isinstance(value, (list, tuple)) and not value)


def _names_a_crs(extent: str | QgsRectangle) -> bool:
    """False for four bare numbers, to which QGIS would give the project's CRS."""
    return isinstance(extent, str) and (extent.count(",") != 3 or "[" in extent)


def _known_crs(
    crs: QgsCoordinateReferenceSystem, value: Any
) -> QgsCoordinateReferenceSystem | None:
    """QGIS would take a mistyped code for no CRS at all."""
    if crs.isValid():
        return crs
    if isinstance(value, str) and value != "ProjectCrs":
        raise SettingsError(tr('The CRS "{0}" is not known. Check its code.').format(value))
    return None


def _number(definition: Parameter, value: Any) -> float:
    """QGIS would read nonsense as the default, and lets NaN through."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        message = tr('"{0}" is "{1}", but it must be a finite number.')
        raise SettingsError(message.format(definition.description(), value))
    return round(number) if definition.dataType() == definition.Type.Integer else number

"""Where an algorithm's results go: layers, model files and reports."""

from __future__ import annotations

import os
import re
import traceback
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsGeometry,
    QgsMessageLog,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsWkbTypes,
)

from ..core.errors import Cancelled, OutputError
from ..core.files import require_replaceable, whole_file
from ..core.model.file import write_model
from ..core.model.model import Model
from ..core.progress import Progress
from .compatibility import is_null, new_fields
from .translation import tr

Row = tuple["QgsGeometry | None", Sequence[Any]]
"""A feature's geometry and attributes."""
TableColumns = dict[str, tuple[str, list[Any]]]
"""By field name: its kind, as `new_fields` takes it, and its cells."""
_UNDEFINED_PLANE = 'LOCAL_CS["Undefined Cartesian SRS",UNIT["metre",1]]'
"""A GeoPackage's name for no CRS. Given none at all, it takes the coordinates for degrees."""
_BETWEEN_CHECKS = 2048
_LAYER_IN_FILE = re.compile(r"ogr:dbname='(.*)' table=\"([^\"]*)")


class Outputs:
    """The destinations of a run, and the `results` that Processing gets back."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        progress: Progress,
        warnings: Sequence[str] = (),
    ) -> None:
        self.results: dict[str, Any] = {}
        self.context = context
        self.warnings = warnings
        """Those of the run so far; it grows."""
        self._algorithm, self._parameters, self._progress = algorithm, parameters, progress
        self._require_distinct()
        self._paths = {
            definition.name(): self._checked_path(definition.name())
            for definition in algorithm.destinationParameterDefinitions()
            if definition.type() != "sink" and self.wants(definition.name())
        }

    def wants(self, name: str) -> bool:
        """True unless this output is skipped."""
        place = self._destination(name)
        return not (is_null(place) or place == "")

    def _destination(self, name: str) -> Any:
        return plain_destination(self._parameters.get(name), self.context)

    def path(self, name: str) -> Path | None:
        """The file or folder, or None if it is skipped."""
        return self._paths.get(name)

    def ending(self, name: str) -> str:
        """That of a layer's file, such as ".csv". Empty for a layer that is no file."""
        found = re.search(r"(\.\w+)(?:$|\||' table=)", str(self._destination(name)))
        return found[1].lower() if found else ""

    @property
    def folder(self) -> Path:
        """`OUTPUT`, for an algorithm that writes rasters."""
        return self._paths["OUTPUT"]

    def write_model(self, model: Model) -> None:
        """Save `OUTPUT_MODEL`, if it is wanted."""
        if path := self.path("OUTPUT_MODEL"):
            write_model(model, path)
            self.results["OUTPUT_MODEL"] = str(path)

    def write_report(self, render: Callable[[], str]) -> None:
        """Save `OUTPUT_REPORT`, if it is wanted. Its failure does not cost the other results."""
        path = self.path("OUTPUT_REPORT")
        if path is None:
            return
        try:
            text = self._progress.wait_for(render)
            with whole_file(path) as unfinished:
                unfinished.write_text(text, encoding="utf-8")
        except Cancelled:
            raise
        except Exception as error:  # noqa: BLE001 - whatever went wrong, the results are good
            message = tr("The results are complete, but the report could not be written: {0}")
            self._progress.warn(message.format(log_fault(error)))
        else:
            self.results["OUTPUT_REPORT"] = str(path)

    def write_features(
        self,
        fields: QgsFields,
        rows: Iterable[Row],
        wkb_type: Any = QgsWkbTypes.Type.NoGeometry,
        crs: QgsCoordinateReferenceSystem | None = None,
        name: str = "OUTPUT",
    ) -> None:
        """Fill the layer `name`, if it is wanted."""
        if not self.wants(name):
            return
        is_placeless = wkb_type != QgsWkbTypes.Type.NoGeometry and not (crs and crs.isValid())
        if is_placeless and self.ending(name) == ".gpkg":
            crs = QgsCoordinateReferenceSystem.fromWkt(_UNDEFINED_PLANE)
        # A target repeats once for each step, so a GeoPackage cannot keep its "fid".
        sink, self.results[name] = self._algorithm.parameterAsSink(
            self._parameters,
            name,
            self.context,
            fields,
            wkb_type,
            crs or QgsCoordinateReferenceSystem(),
            QgsFeatureSink.SinkFlag.RegeneratePrimaryKey,
        )
        if sink is None:
            raise OutputError(self._algorithm.invalidSinkError(self._parameters, name))
        if is_placeless and (scratch := self.context.getMapLayer(self.results[name])) is not None:
            scratch.setCrs(QgsCoordinateReferenceSystem())  # QGIS has given it WGS 84
        for done, (geometry, attributes) in enumerate(rows):
            feature = QgsFeature(fields)
            if geometry is not None:
                feature.setGeometry(geometry)
            feature.setAttributes(list(attributes))
            if not sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
                message = tr("The output layer could not be written: {0}")
                raise OutputError(message.format(sink.lastError()))
            if not done % _BETWEEN_CHECKS:
                self._progress.check()

    def write_columns(
        self,
        columns: TableColumns,
        geometries: Iterable[QgsGeometry],
        wkb_type: Any,
        crs: QgsCoordinateReferenceSystem,
        name: str = "OUTPUT",
    ) -> None:
        """As `write_features`, from columns that have a cell for each geometry."""
        fields = new_fields({field: kind for field, (kind, _) in columns.items()})
        attributes = zip(*(cells for _, cells in columns.values()))
        self.write_features(fields, zip(geometries, attributes), wkb_type, crs, name)

    def _require_distinct(self) -> None:
        """QGIS replaces a file whole, even a GeoPackage, unless it is given a layer in it."""
        taken: list[tuple[str, str | None, str]] = []
        for definition in self._algorithm.destinationParameterDefinitions():  # in writing order
            if (saved := self._file_and_layer(definition)) is None:
                continue
            place, file, layer = saved
            title, given = definition.description(), self._parameters[definition.name()]
            appends = isinstance(given, QgsProcessingOutputLayerDefinition) and given.useRemapping()
            for other_file, other_layer, other_title in taken:
                if file == other_file and layer in (None, other_layer) and not appends:
                    message = tr(
                        '"{0}" and "{1}" are both to be saved as "{2}", so one would replace the '
                        "other. Give each its own file, or its own layer in a GeoPackage."
                    )
                    raise OutputError(message.format(other_title, title, place))
            taken.append((file, layer, title))

    def _file_and_layer(self, definition: Any) -> tuple[str, str, str | None] | None:
        """The destination, its real file, and any layer that it names. None if it is no file."""
        name = definition.name()
        place = str(self._destination(name))
        if definition.type() == "sink" and Path(place).is_absolute() and not self.ending(name):
            place += f".{definition.defaultFileExtension()}"  # as QGIS will
        elif not self.ending(name) or place.startswith("memory:"):
            return None
        found = _LAYER_IN_FILE.match(place)
        file, layer = found.groups() if found else (place, None)
        return place, os.path.normcase(os.path.realpath(file)), layer

    def _checked_path(self, name: str) -> Path:
        """A destination that cannot be written is better found before the work than after."""
        path = Path(self._algorithm.parameterAsFileOutput(self._parameters, name, self.context))
        is_folder = self._algorithm.parameterDefinition(name).type() == "folderDestination"
        try:
            existing = next(place for place in path.absolute().parents if place.exists())
            existing = path if is_folder and path.exists() else existing
            usable = existing.is_dir() and os.access(existing, os.W_OK)
            if usable and (is_folder or not path.is_dir()):
                path.parent.mkdir(parents=True, exist_ok=True)
                require_replaceable([] if is_folder else [path])
                return path
            reason = tr("it is read-only, or a file and a folder are mixed up")
        except (OSError, StopIteration) as error:
            reason = getattr(error, "strerror", None) or tr("there is no such drive")
        raise OutputError(tr('Cannot write "{0}": {1}. Choose another place.').format(path, reason))


def plain_destination(destination: Any, context: QgsProcessingContext) -> Any:
    """As given, but out of its wrappers: even a batch's empty cell has one."""
    # parameterAsOutputLayer would also put the destination among the layers to load.
    if isinstance(destination, QgsProcessingOutputLayerDefinition):
        destination = destination.sink
    if isinstance(destination, QgsProperty):
        destination = destination.valueAsString(context.expressionContext())[0]
    return destination


def log_fault(error: Exception) -> str:
    """Put the traceback in QGIS's message log, and return the fault in a few words."""
    details = "".join(traceback.format_exception(type(error), error, error.__traceback__))
    QgsMessageLog.logMessage(details, tr("Space-Time Kriging"), Qgis.MessageLevel.Warning, False)
    return str(error) or type(error).__name__

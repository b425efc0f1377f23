"""Any table as a sheet. A text file is read directly, because QGIS would drop some of its rows."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsFields,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from ...core.data.columns import counted
from ...core.progress import Progress
from ...core.tables import limits
from ...core.tables.header import unique_names
from ...core.tables.records import SEPARATORS, Record
from ...core.tables.sheet import Sheet, gather, read_text
from ...core.tables.texts import Texts
from ..compatibility import is_null, wkt_of
from ..inputs import Inputs
from ..parameters import Parameter
from ..translation import tr
from .delimited import DelimitedFile
from .features import Features
from .gdalfile import GdalFile

TEXT_ENDINGS = (".csv", ".tsv", ".psv", ".txt", ".tab", ".dat", ".rdb")
_WORKBOOKS = (".xlsx", ".xls", ".ods")
_UNNAMED = re.compile(r"field_?\d+", re.IGNORECASE)
_POINT = QgsWkbTypes.Type.Point
_GEOMETRY = ("geometry x", "geometry y")


@dataclass(frozen=True)
class TextTable:
    """A text file, with what its layer says about it, if it has one."""

    path: Path
    field_names: tuple[str, ...] = ()
    position: tuple[str, str] | None = None
    crs: str | None = None
    encoding: str | None = None
    feature_count: int = -1

    @classmethod
    def at(cls, value: Any) -> TextTable | None:
        """None unless the value is the path of a text file."""
        if not isinstance(value, (str, Path)) or Path(value).suffix.lower() not in TEXT_ENDINGS:
            return None
        path = Path(value)
        is_mapinfo = path.suffix.lower() == ".tab" and path.with_suffix(".map").exists()
        return cls(path) if path.is_file() and not is_mapinfo else None

    @classmethod
    def behind(cls, layer: QgsVectorLayer) -> TextTable | None:
        """None unless the layer shows a text file that can be read without QGIS."""
        names = tuple(layer.fields().names())
        if layer.providerType() == "ogr" and layer.storageType() == "CSV":
            path = Path(QgsProviderRegistry.instance().decodeUri("ogr", layer.source())["path"])
            return cls(path, names, crs=wkt_of(layer.crs())) if path.is_file() else None
        if (file := DelimitedFile.of(layer)) is None:
            return None
        options = file.options
        x, y = (options.get(axis) or options.get("wktField") for axis in ("xField", "yField"))
        has_shapes = layer.isSpatial() and QgsWkbTypes.flatType(layer.wkbType()) != _POINT
        if has_shapes or not set(file.separators) <= SEPARATORS.keys():
            return None
        encoding = options.get("encoding")
        return cls(
            file.path,
            names,
            position=(x, y) if x and y else None,
            crs=wkt_of(layer.crs()),
            encoding=None if encoding in ("UTF-8", "System") else encoding,
            feature_count=layer.featureCount(),
        )

    def read(self, encoding: str | None, progress: Progress) -> Sheet:
        """All of the file."""
        sheet = read_text(self.path, encoding or self.encoding, progress)
        sheet = replace(sheet, aliases=dict(zip(self.field_names, sheet.columns)), crs=self.crs)
        if 0 <= self.feature_count < len(sheet):
            message = tr("QGIS shows only {0:,} of these rows. All are read here.")
            progress.info(message.format(self.feature_count))
        if self.position is None:
            return sheet
        x, y = (
            name if name in sheet.columns else sheet.aliases.get(name) for name in self.position
        )
        return replace(sheet, position=(x, y) if x and y else None)


class LayerTable(Features):
    """A layer, read through QGIS."""

    def __init__(self, source: Any, layer: QgsVectorLayer | None, is_restricted: bool) -> None:
        super().__init__(source, layer, None, is_restricted)
        path = self.file.path if isinstance(self.file, GdalFile) else ""
        self._is_workbook = Path(path).suffix.lower() in _WORKBOOKS

    def sheet(self, progress: Progress) -> Sheet:
        """The features, with the coordinates of their geometry as two more columns."""
        limits.require_within(self.count, limits.MAX_LINES, "rows", self.name)
        if isinstance(self.file, DelimitedFile):
            message = tr(
                '"{0}" is read as QGIS shows it, because of a filter, a selection, edits or its '
                "format. Rows that QGIS could not read from the file are missing."
            )
            progress.warn(message.format(self.name))
        names = self.fields.names()
        has_geometry = self.wkb_type != QgsWkbTypes.Type.NoGeometry
        records = self._records(has_geometry, progress)
        if self._is_workbook:
            # GDAL takes the first row for the header, or none, whatever stands in it.
            first = ["" if _UNNAMED.fullmatch(name) else name for name in names]
            sheet = gather(self.name, chain([(1, first)], records), None, progress)
            sheet = replace(sheet, aliases=dict(zip(names, sheet.columns)), is_workbook=True)
        else:
            added = unique_names(_GEOMETRY, names) if has_geometry else []
            sheet = gather(self.name, records, [*names, *added], progress)
            types = dict(zip(sheet.columns, [*map(_type_of, self.fields), float, float]))
            position = (added[0], added[1]) if added else None
            aliases = dict(zip(names, sheet.columns))
            sheet = replace(sheet, crs=self.wkt, position=position, types=types, aliases=aliases)
            sheet = self._with_zones(sheet, progress)
        progress.info(f'Read "{self.name}": {counted(len(sheet), "row")}.')
        return sheet

    def _records(self, has_geometry: bool, progress: Progress) -> Iterator[Record]:
        has_warned = False
        for feature in self.read(progress):
            cells = [cell if type(cell) is str else _text(cell) for cell in feature.attributes()]
            if has_geometry:
                position, is_centroid = _position(feature)
                cells += position
                if is_centroid and not has_warned:
                    has_warned = True
                    message = tr('"{0}" has more than single points. Their centroids are used.')
                    progress.warn(message.format(self.name))
            yield feature.id(), cells

    def _with_zones(self, sheet: Sheet, progress: Progress) -> Sheet:
        """QGIS 3.22 drops the time zones that GDAL reads."""
        if not isinstance(self.file, GdalFile):
            return sheet
        columns = dict(sheet.columns)
        for name, column in sheet.aliases.items():
            if self.fields.field(name).isDateOrTime():
                stored = self.file.date_times(name, sheet.lines, progress)
                if stored is not None:
                    columns[column] = Texts.of(stored.tolist())
        return replace(sheet, columns=columns)


class TableInputs(Inputs):
    """Gives a `TextTable` or a `LayerTable` for each layer."""

    def _read(
        self,
        algorithm: QgsProcessingAlgorithm,
        definition: Parameter,
        value: Any,
        context: QgsProcessingContext,
    ) -> Any:
        if definition.type() != "source":
            return super()._read(algorithm, definition, value, context)
        name, is_part = definition.name(), False
        plain = value
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            plain = value.source.valueAsString(context.expressionContext())[0]
            is_part = value.selectedFeaturesOnly or value.featureLimit >= 0
            is_part = is_part or bool(getattr(value, "filterExpression", ""))
        if not is_part and (table := TextTable.at(plain)):
            return table
        layer = algorithm.parameterAsVectorLayer({name: plain}, name, context)
        is_whole = layer is not None and not is_part and _is_as_stored(layer)
        if is_whole and (table := TextTable.behind(layer)):
            return table
        given = {name: value if is_part or layer is None else layer}
        source = algorithm.parameterAsSource(given, name, context)
        if source is None:
            raise QgsProcessingException(algorithm.invalidSourceError(given, name))
        return LayerTable(source, layer, is_part)


def read_sheet(table: TextTable | LayerTable, encoding: str | None, progress: Progress) -> Sheet:
    """One of the tables of `TableInputs`."""
    return table.read(encoding, progress) if isinstance(table, TextTable) else table.sheet(progress)


def _is_as_stored(layer: QgsVectorLayer) -> bool:
    fields, own = layer.fields(), QgsFields.FieldOrigin.OriginProvider
    has_additions = any(fields.fieldOrigin(i) != own for i in range(fields.count()))
    return not (layer.subsetString() or layer.isModified() or has_additions)


def _type_of(field: Any) -> type:
    if not field.isNumeric():
        return str
    return int if "int" in field.typeName().lower() or field.typeName() == "long" else float


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if is_null(cell):
        return ""
    if isinstance(cell, (QDate, QDateTime, QTime)):
        return str(cell.toString(Qt.DateFormat.ISODateWithMs)).replace(".000", "")
    return str(cell)


def _position(feature: QgsFeature) -> tuple[list[str], bool]:
    """x and y, and whether they stand for more than one point."""
    geometry = feature.geometry()
    if geometry.isEmpty():
        return ["", ""], False
    is_single = geometry.constGet().nCoordinates() == 1
    point = (geometry if is_single else geometry.centroid()).vertexAt(0)
    return [repr(point.x()), repr(point.y())], not is_single

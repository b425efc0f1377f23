"""Prepare a table."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterCrs,
    QgsProcessingParameterFeatureSink,
)

from ..core.progress import Progress
from ..core.tables.prepare import prepare_sheet
from ..core.tables.recipe import LAYOUTS, Recipe
from ..core.tables.sheet import Sheet
from .base import KrigingAlgorithm
from .compatibility import wkt_of
from .groups import data
from .inputs import Inputs
from .outputs import Outputs
from .parameters import (
    POINTS,
    TABLE,
    Parameter,
    advanced,
    choice,
    field,
    helped,
    sink,
    source,
    text,
)
from .prepared import write_points, write_rejected
from .reading.sheets import TableInputs, TextTable, read_sheet
from .translation import tr

TABLES = ("INPUT", "STATIONS")


class Prepare(KrigingAlgorithm):
    """Points with a station, a time and values, from a table of any layout."""

    inputs_class = TableInputs

    def name(self) -> str:
        return "prepare"

    def tags(self) -> list[str]:
        return [*super().tags(), *tr("csv,import,reshape,pivot,melt,join,laboratory").split(",")]

    def shortHelpString(self) -> str:
        return tr(
            "Makes observations from a table as an agency or a laboratory published it. It "
            "reshapes a column per station or per time, joins a table of stations, builds the "
            "time from several fields, gives each variable a field, converts mixed units and "
            "keeps non-detects. Whatever you leave unset is worked out and written to the log. "
            "Each row is either used, or listed among the rejected rows with the reason."
        )

    def define(self) -> list[Parameter]:
        rejected = QgsProcessingParameterFeatureSink(
            "OUTPUT_REJECTED", tr("Rejected rows"), TABLE, optional=True, createByDefault=True
        )
        return [
            *_tables(),
            *_fields(),
            *advanced(*_formats()),
            sink(
                tr("Observations"),
                tr('Points with "station", "time", and "value" or a field for each variable.'),
                POINTS,
            ),
            helped(rejected, tr("The rows that could not be used, each with the reason.")),
        ]

    def checkParameterValues(
        self, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> tuple[bool, str]:
        """A text file need not be one that QGIS can open, and its fields are checked later."""
        for definition in self.parameterDefinitions():
            value = parameters.get(definition.name())
            if definition.name() in TABLES and TextTable.at(value):
                continue
            if not definition.checkValueIsAcceptable(value, context):
                if definition.name() in TABLES:
                    return False, self.invalidSourceError(parameters, definition.name())
                message = tr("Incorrect parameter value for {0}")
                return False, message.format(definition.name())
        return True, ""

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        sheets = read_sheets(inputs, progress.part(0, 0.3))
        prepared = prepare_sheet(*sheets, recipe_of(inputs), progress.part(0.3, 0.5))
        del sheets  # which makes room for the layer
        write_points(prepared, outputs, progress.part(0.5, 0.95))
        write_rejected(prepared, outputs)


def read_sheets(inputs: Inputs, progress: Progress) -> tuple[Sheet, Sheet | None]:
    """The measurements, and the stations if they are given."""

    def read(name: str, progress: Progress) -> Sheet:
        sheet = read_sheet(inputs[name], inputs["ENCODING"], progress)
        return replace(sheet, decimal=data.decimal_mark(inputs))

    sheet = read("INPUT", progress.part(0, 0.95))
    return sheet, inputs["STATIONS"] and read("STATIONS", progress.part(0.95, 1))


def recipe_of(inputs: Inputs) -> Recipe:
    """The parameters that say how to take the tables."""
    return Recipe(
        layout=LAYOUTS[inputs["LAYOUT"]],
        station_field=inputs["STATION_FIELD"],
        stations_name_field=inputs["STATIONS_NAME_FIELD"],
        time_fields=inputs["TIME_FIELDS"] or (),
        time_format=inputs["TIME_FORMAT"],
        value_field=inputs["VALUE_FIELD"],
        variable_field=inputs["VARIABLE_FIELD"],
        unit_field=inputs["UNIT_FIELD"],
        x_field=inputs["X_FIELD"],
        y_field=inputs["Y_FIELD"],
        crs=None if inputs["CRS"] is None else wkt_of(inputs["CRS"]),
        missing_values=data.missing_values(inputs),
    )


def _tables() -> list[Parameter]:
    crs = QgsProcessingParameterCrs("CRS", tr("CRS"), optional=True)
    return [
        source(
            "INPUT",
            tr("Table"),
            tr("The measurements: a text file, a sheet of a workbook, or any layer."),
            TABLE,
        ),
        source(
            "STATIONS",
            tr("Stations"),
            tr("A layer, or a table with coordinates, if the measurements have none of their own."),
            TABLE,
            optional=True,
        ),
        helped(
            crs, tr("That of coordinates in fields. Longitude and latitude are taken as WGS 84.")
        ),
        choice(
            "LAYOUT",
            tr("Layout"),
            tr("Whether each value has a row of its own, or stations or times head the columns."),
            [
                tr("Automatic"),
                tr("A row per measurement"),
                tr("A column per station"),
                tr("A column per time"),
            ],
        ),
    ]


def _fields() -> list[Parameter]:
    def optional(name: str, label: str, help_text: str, **options: Any) -> Parameter:
        return field(name, label, help_text, optional=True, **options)

    # X and Y are typed, because a list of fields can follow only one of the two tables.
    where = tr("In the stations, if they are given, and otherwise in the table.")
    return [
        optional(
            "TIME_FIELDS",
            tr("Time fields"),
            tr("One field or several: a date and an hour, or a year, a month and a day."),
            many=True,
        ),
        optional("VALUE_FIELD", tr("Value field"), tr('Numbers, and text such as "<0.5" or "ND".')),
        optional(
            "VARIABLE_FIELD",
            tr("Variable field"),
            tr("Says what each row measures. Each variable becomes a field."),
        ),
        optional(
            "UNIT_FIELD",
            tr("Unit field"),
            tr("Each variable is brought to its commonest unit. Rows that cannot be are rejected."),
        ),
        optional("STATION_FIELD", tr("Station field"), tr("Names the station of each row.")),
        optional(
            "STATIONS_NAME_FIELD",
            tr("Name in stations"),
            tr("Holds the same names in the stations. Case and spaces do not matter."),
            parent="STATIONS",
        ),
        text("X_FIELD", tr("X field"), f"{tr('The easting or longitude.')} {where}"),
        text("Y_FIELD", tr("Y field"), f"{tr('The northing or latitude.')} {where}"),
    ]


def _formats() -> list[Parameter]:
    shared = {parameter.name(): parameter for parameter in data.parameters()}
    return [
        shared["TIME_FORMAT"],
        helped(shared["MISSING_VALUES"], tr('Codes for "no value", such as -9999, -999.')),
        shared["DECIMAL_SEPARATOR"],
        text(
            "ENCODING",
            tr("Encoding"),
            tr(
                "Of text files, such as windows-1251 or shift_jis. UTF-8, UTF-16, UTF-32 and "
                "Windows-1252 need not be named."
            ),
        ),
    ]

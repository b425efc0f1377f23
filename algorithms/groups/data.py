"""The observations: a layer, its fields, and how to read them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ...core.data.nondetects import BELOW_SUFFIX
from ...core.data.numbers import DECIMAL_MARKS, parse_numbers, read_numbers
from ...core.data.observations import OUTLIER_RULES, Observations
from ...core.data.table import read_observations
from ...core.data.timeaxis import TIME_UNITS
from ...core.errors import SettingsError
from ...core.progress import Progress
from ..inputs import Inputs
from ..parameters import POINTS, Parameter, added_choice, advanced, choice, field, source, text
from ..reading.points import PointTable, read_points
from ..translation import tr


def parameters() -> list[Parameter]:
    """The first three are all that a run needs."""
    return [
        source(
            "INPUT",
            tr("Observations"),
            tr("Points, with one feature for each measurement: a station has one for each time."),
            POINTS,
        ),
        field(
            "VALUE_FIELD",
            tr("Value field"),
            tr("What was measured, as numbers or text. Rows without a value are skipped."),
        ),
        field(
            "TIME_FIELD",
            tr("Time field"),
            tr("Dates, date-times, text or numbers. A time without a zone is UTC."),
        ),
        *advanced(
            text(
                "TIME_FORMAT",
                tr("Time format"),
                tr(
                    "Needed only where the field does not speak for itself. A pattern such as "
                    '%d/%m/%Y %H:%M; or, for numbers, "unix", "unix ms", "excel", "days since '
                    '1900-01-01", or "number" for a plain axis.'
                ),
            ),
            choice(
                "TIME_UNIT",
                tr("Time unit"),
                tr("What a numeric time field counts. For dates, the unit of lags and ranges."),
                [
                    *(tr("Automatic"), tr("Seconds"), tr("Minutes"), tr("Hours")),
                    *(tr("Days"), tr("Months"), tr("Years"), tr("Steps")),
                ],
            ),
            text(
                "MISSING_VALUES",
                tr("Missing values"),
                tr(
                    'Codes for "no value" among the values, errors and covariates, such as '
                    "-9999, -999."
                ),
            ),
            choice(
                "DECIMAL_SEPARATOR",
                tr("Decimal separator"),
                tr("For numbers stored as text. Needed only if all of them look like 1,234."),
                [tr("Automatic"), tr("Point (1,234.5)"), tr("Comma (1.234,5)")],
            ),
            field(
                "ERROR_FIELD",
                tr("Measurement error field"),
                tr(
                    "The standard deviation of each measurement, in the value's unit. Uncertain "
                    "measurements get less weight, and the maps no longer pass through them."
                ),
                optional=True,
            ),
            field(
                "STATION_FIELD",
                tr("Station field"),
                tr(
                    "Names the stations, for reports and plots. Cross-validation leaves a station "
                    "out whole, even if it was moved. By default, a station is a place."
                ),
                optional=True,
            ),
            field(
                "BELOW_LIMIT_FIELD",
                tr("Below limit field"),
                tr(
                    "True where the value is a detection limit, and the truth lies below it. By "
                    'default, the value field\'s name with "_below", if there is such a field. '
                    "Text such as <0.5 or ND<1 needs no flag."
                ),
                optional=True,
            ),
            added_choice(
                "OUTLIERS",
                tr("Outliers"),
                tr(
                    "What to do with values far beyond all that was measured around them. They "
                    'are always named in the log, and "Explore data" lists them.'
                ),
                [
                    tr("Krige with them, but fit without them"),
                    tr("Use them everywhere"),
                    tr("Leave them out"),
                ],
            ),
            field(
                "SECONDARY_FIELDS",
                tr("Secondary fields"),
                tr(
                    "Up to four other variables that go with the value, such as cheap sensors or "
                    "another analyte (cokriging). A row may hold any of the variables, and NULL "
                    "for the rest. Unlike a covariate, they need not be known everywhere."
                ),
                optional=True,
                many=True,
            ),
            field(
                "VERTICAL_FIELD",
                tr("Vertical field"),
                tr(
                    "A depth or a height, in any unit, as a third coordinate. Its trend is fitted, "
                    "and so is how far one unit of it counts. Target points need the same field, "
                    'and maps a "Vertical level" or a "Vertical raster".'
                ),
                optional=True,
            ),
        ),
    ]


def require_chosen(inputs: Inputs) -> None:
    """Inside a Processing model, QGIS does not check that required parameters are set."""
    for parameter in parameters()[:3]:
        if inputs[parameter.name()] is None:
            message = tr('"{0}" ({1}) is not set. Choose one.')
            raise SettingsError(message.format(parameter.description(), parameter.name()))


def _below_field(inputs: Inputs) -> str | None:
    usual = inputs["VALUE_FIELD"] + BELOW_SUFFIX
    has_usual = inputs["INPUT"].fields.lookupField(usual) >= 0
    return inputs["BELOW_LIMIT_FIELD"] or (usual if has_usual else None)


def _flag_fields(inputs: Inputs, variables: Sequence[str]) -> dict[str, str]:
    names = {name: name + BELOW_SUFFIX for name in variables}
    return {k: flag for k, flag in names.items() if inputs["INPUT"].fields.lookupField(flag) >= 0}


def read_table(
    inputs: Inputs, covariates: Sequence[str], secondary: Sequence[str], progress: Progress
) -> PointTable:
    """The raw columns of `INPUT`."""
    own = ("VALUE_FIELD", "TIME_FIELD", "ERROR_FIELD", "STATION_FIELD")
    names = [*(inputs[name] for name in own), _below_field(inputs), *covariates]
    names += [*secondary, *_flag_fields(inputs, secondary).values(), *inputs["INPUT"].spare]
    return read_points(inputs["INPUT"], [name for name in names if name], progress)


def observations_in(
    table: PointTable,
    inputs: Inputs,
    covariates: Sequence[str],
    secondary: Sequence[str],
    progress: Progress,
    keep_incomplete: bool = False,
) -> Observations:
    """The usable rows of the table, with the named covariates and secondary variables."""
    error_field, station_field = inputs["ERROR_FIELD"], inputs["STATION_FIELD"]
    below_field = _below_field(inputs)
    found = read_observations(
        table.x,
        table.y,
        table.columns[inputs["TIME_FIELD"]],
        table.columns[inputs["VALUE_FIELD"]],
        crs=inputs["INPUT"].wkt,
        errors=table.columns[error_field] if error_field else None,
        covariates={name: table.columns[name] for name in covariates},
        time_format=inputs["TIME_FORMAT"],
        time_unit=(None, *TIME_UNITS)[inputs["TIME_UNIT"]],
        missing_values=missing_values(inputs),
        decimal=decimal_mark(inputs),
        name=inputs["VALUE_FIELD"],
        time_name=inputs["TIME_FIELD"],
        error_name=error_field or "",
        progress=progress,
        stations=table.columns[station_field] if station_field else None,
        below_limit=table.columns[below_field] if below_field else None,
        below_limit_name=below_field or "",
        outliers=OUTLIER_RULES[inputs["OUTLIERS"]],
        keep_incomplete=keep_incomplete,
        vertical=inputs["VERTICAL_FIELD"],
        secondary={name: table.columns[name] for name in secondary},
        secondary_below={k: table.columns[v] for k, v in _flag_fields(inputs, secondary).items()},
    )
    spare = {name: read_numbers(table.columns[name], name, ".") for name in inputs["INPUT"].spare}
    return replace(found, spare={name: each.values[found.rows] for name, each in spare.items()})


def missing_values(inputs: Inputs) -> tuple[float, ...]:
    """The declared codes. Words such as NA may be among them, but are never numbers anyway."""
    return parse_numbers(inputs["MISSING_VALUES"] or "", tr("Missing values"), skip_words=True)


def decimal_mark(inputs: Inputs) -> str | None:
    """None to have it worked out."""
    return (None, *DECIMAL_MARKS)[inputs["DECIMAL_SEPARATOR"]]


def as_json(inputs: Inputs) -> dict[str, Any]:
    """This group's values, from which the same observations can be read again."""
    values = {parameter.name(): inputs[parameter.name()] for parameter in parameters()}
    return {**values, "INPUT": inputs["INPUT"].reference}

"""Arrays as the attributes and geometries of output features."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsField, QgsFields, QgsGeometry, QgsPointXY
from qgis.PyQt.QtCore import QDate, QDateTime, QTimeZone

from ..core.arrays import Array
from ..core.data.steps import Step
from ..core.data.timeaxis import TimeAxis
from ..core.errors import LimitError
from ..core.jobs.maps import Quantities
from ..core.kriging.prediction import Prediction
from ..core.progress import Progress
from .compatibility import new_fields
from .outputs import Row, TableColumns
from .translation import tr

MAX_ROWS = 20_000_000


def cells(values: Array) -> list[Any]:
    """Numbers, with NULL for NaN."""
    return [value if math.isfinite(value) else None for value in values.tolist()]


def point_geometries(x: Array, y: Array) -> Iterator[QgsGeometry]:
    """One for each pair of coordinates."""
    return map(QgsGeometry.fromPointXY, map(QgsPointXY, x.tolist(), y.tolist()))


def time_cells(instants: Array, axis: TimeAxis) -> tuple[str, list[Any]]:
    """The field's kind and cells: dates if all are midnight, date-times in UTC, or numbers."""
    if not axis.calendar:
        return "Double", instants.tolist()
    distinct, index = np.unique(instants, return_inverse=True)
    if np.any(distinct % 86400):
        kind, utc = "QDateTime", QTimeZone.utc()
        made = [QDateTime.fromMSecsSinceEpoch(round(1000 * t), utc) for t in distinct.tolist()]
    else:
        kind = "QDate"
        made = [QDate(1970, 1, 1).addDays(int(t // 86400)) for t in distinct.tolist()]
    return kind, [made[i] for i in index.tolist()]


def require_room(targets: int, steps: int) -> None:
    """Refuse a layer that QGIS could not hold."""
    if targets * steps > MAX_ROWS:
        message = tr(
            "{0:,} targets at {1:,} times would make {2:,} features, and the limit is {3:,}. "
            'Use a longer "Step", a shorter period or fewer targets, or krige to rasters.'
        )
        raise LimitError(message.format(targets, steps, targets * steps, MAX_ROWS))


def prediction_table(
    target_fields: QgsFields,
    targets: Sequence[QgsFeature],
    predictions: Sequence[Prediction],
    times: TableColumns,
    quantities: Quantities,
    progress: Progress,
) -> tuple[QgsFields, Iterator[Row]]:
    """The targets once for each prediction. `times` are columns with a cell for each of those."""
    kinds = {name: kind for name, (kind, _) in times.items()}
    kinds |= dict.fromkeys(map(_field_name, quantities.kinds), "Double")

    def rows() -> Iterator[Row]:
        known = [(target.geometry(), target.attributes()) for target in targets]
        for number, prediction in enumerate(predictions):
            when = [column[number] for _, column in times.values()]
            results = zip(*map(cells, quantities.of(prediction)))
            for (geometry, attributes), result in zip(known, results):
                yield geometry, [*attributes, *when, *result]
            progress.advance((number + 1) / len(predictions))

    return _joined_fields(target_fields, new_fields(kinds), progress), rows()


def step_columns(steps: Sequence[Step], axis: TimeAxis) -> TableColumns:
    """`time`, and for means over periods `time_end`, the last time that is averaged."""
    columns = {"time": time_cells(np.array([step.instant for step in steps]), axis)}
    if any(step.period for step in steps):
        columns["time_end"] = time_cells(np.array([step.instants[-1] for step in steps]), axis)
    return columns


def _field_name(kind: str) -> str:
    """Short enough for a Shapefile: "quantile_0.025" is "q2_5"."""
    _, is_quantile, probability = kind.partition("quantile_")
    if is_quantile:
        return f"q{100 * float(probability):.10g}".replace(".", "_")
    return "std_error" if kind == "standard_error" else kind


def _joined_fields(own: QgsFields, results: QgsFields, progress: Progress) -> QgsFields:
    """Scripts count on the results' names, so it is a target's field that gives way."""
    taken = {name.lower() for name in [*own.names(), *results.names()]}
    fields = QgsFields()
    for field in own:
        copy, number = QgsField(field), 0
        if field.name().lower() in results.names():
            while copy.name().lower() in taken:
                number += 1
                copy.setName(f"{field.name()}_{number}")
            message = tr('The field "{0}" is "{1}" in the output, where a result has its name.')
            progress.info(message.format(field.name(), copy.name()))
        fields.append(copy)
    fields.extend(results)
    return fields

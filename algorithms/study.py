"""Filling in a study from an algorithm's parameters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ..core.errors import DataError
from ..core.kriging.neighbourhoods.settings import AUTOMATIC
from ..core.model.file import read_model
from ..core.model.model import Model
from ..core.progress import Progress
from ..core.screening.findings import SourceTable
from ..core.screening.wide import wide_table
from ..core.study import Study, in_unit_of
from .groups import data
from .groups.mean import read_mean
from .groups.model import read_fit_settings
from .groups.neighbourhood import read_neighbourhood
from .groups.times import read_times
from .groups.vertical import read_surface
from .inputs import Inputs
from .reading.points import PointTable, texts_of
from .translation import tr


def read_study(inputs: Inputs, progress: Progress, will_fit: bool = False) -> Study:
    """From whichever groups of parameters the algorithm has. For `will_fit`, see `Study.of`."""
    return read_study_and_table(inputs, progress, will_fit)[0]


def read_study_and_table(
    inputs: Inputs, progress: Progress, will_fit: bool = False
) -> tuple[Study, PointTable]:
    """The study, and the layer's points whether usable or not."""
    data.require_chosen(inputs)
    layer = inputs["INPUT"]
    if lost := layer.lost_rows(progress):
        message = tr(
            "QGIS left {0:,} of the file's rows out of the layer, for coordinates that it cannot "
            'read or for mixed line ends. "Prepare a table" (prepare) reads them all.'
        )
        progress.warn(message.format(lost))
    wide = wide_table(
        layer.fields.names(), inputs["VALUE_FIELD"], inputs["TIME_FIELD"], layer.coordinate_fields
    )
    if wide is None:
        return _read(inputs, progress, will_fit)
    progress.warn(str(wide))
    try:
        return _read(inputs, progress, will_fit)
    except DataError as error:
        raise DataError(f"{wide} As it stands: {error}") from error


def _read(inputs: Inputs, progress: Progress, will_fit: bool) -> tuple[Study, PointTable]:
    model = read_model(inputs["MODEL"]) if inputs.get("MODEL") else None
    fields, others = _covariate_fields(inputs, model), _secondary_fields(inputs, model)
    table = data.read_table(inputs, fields, others, progress.part(0, 0.8))
    may_drop = will_fit and model is None and inputs["FAMILY"] == 0
    observations = in_unit_of(
        model, data.observations_in(table, inputs, fields, others, progress, may_drop), progress
    )
    axis, has_steps = observations.axis, "STEP" in inputs and not inputs.get("TARGET_TIME_FIELD")
    study = Study.of(
        observations,
        read_mean(inputs, axis),
        model,
        read_fit_settings(inputs, axis) if "FAMILY" in inputs else None,
        read_neighbourhood(inputs, axis) if "NEIGHBOURHOOD" in inputs else AUTOMATIC,
        [
            *read_surface(inputs, observations, model, progress),
            *(inputs["COVARIATE_RASTERS"] or ()),
        ],
        read_times(inputs, axis) if has_steps else None,
        progress,
        SourceTable(table.feature_ids, partial(texts_of, inputs["INPUT"])),
        will_fit,
    )
    return study, replace(table, columns={})


def _covariate_fields(inputs: Inputs, model: Model | None) -> list[str]:
    """Those that were chosen, or else the model's; and the vertical coordinate, which is one."""
    fields = inputs["COVARIATE_FIELDS"] or []
    if model and model.mean:
        wanted = fields or _in_layer(inputs, model.mean.covariates)
        fields = [name for name in wanted if name not in model.mean.dropped]
    vertical = [inputs["VERTICAL_FIELD"]] if inputs["VERTICAL_FIELD"] else []
    return list(dict.fromkeys([*fields, *vertical]))


def _secondary_fields(inputs: Inputs, model: Model | None) -> list[str]:
    """Those that were chosen, or else the model's."""
    recorded = [each.field for each in model.secondary or ()] if model else []
    return list(dict.fromkeys(inputs["SECONDARY_FIELDS"] or _in_layer(inputs, recorded)))


def _in_layer(inputs: Inputs, names: Sequence[str]) -> list[str]:
    return [name for name in names if inputs["INPUT"].fields.lookupField(name) >= 0]

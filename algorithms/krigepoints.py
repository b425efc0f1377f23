"""Krige to points."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsGeometry, QgsWkbTypes

from ..core.arrays import Array
from ..core.data.columns import Column
from ..core.data.crs import require_coordinates, transform
from ..core.data.numbers import read_numbers
from ..core.data.times import read_times_on
from ..core.data.usable import without_codes
from ..core.errors import DataError, SettingsError
from ..core.extensions import check_levels
from ..core.progress import Progress
from ..core.study import Study
from .base import KrigingAlgorithm
from .groups import data, mean, model, neighbourhood, times, uncertainty, vertical
from .inputs import Inputs
from .outputs import Outputs
from .parameters import POINTS, Parameter, field, sink, source
from .reading.features import Features
from .reading.points import point_table
from .study import read_study
from .tables import prediction_table, require_room, step_columns
from .translation import tr


class KrigePoints(KrigingAlgorithm):
    """Predictions at given points, at times of their own or at each step."""

    def name(self) -> str:
        return "krigepoints"

    def shortHelpString(self) -> str:
        return tr(
            "Predicts at the points of a layer, with the variance of each prediction. With a "
            "target time field, each point is predicted at its own time: use this to fill gaps in "
            "a record, or along a track. Without one, each point is predicted at every time step."
        )

    def define(self) -> list[Parameter]:
        return [
            *data.parameters(),
            source("TARGETS", tr("Target points"), tr("Where to predict, in any CRS."), POINTS),
            field(
                "TARGET_TIME_FIELD",
                tr("Target time field"),
                tr('When to predict at each target. It replaces "Start", "End" and "Step".'),
                parent="TARGETS",
                optional=True,
            ),
            *times.parameters(),
            *vertical.parameters(),
            *model.parameters(),
            *mean.parameters(),
            *neighbourhood.parameters(),
            *uncertainty.parameters(),
            sink(
                tr("Predictions"),
                tr("The targets with prediction and variance, and with time where steps are used."),
                POINTS,
            ),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        quantities = uncertainty.read_quantities(inputs, progress)
        study = read_study(inputs, progress.part(0, 0.1), will_fit=True)
        targets = _Targets(inputs, study, progress.part(0.1, 0.15))
        kriger, _ = study.kriger(progress.part(0.15, 0.4))
        place = transform(*targets.place, study.observations.space.crs)
        share = progress.part(0.4, 0.8)
        if targets.instants is None:
            predictions = kriger.at_steps(*place, study.steps, targets.covariates, share)
            when = step_columns(study.steps, study.observations.axis)
        else:
            predictions = [kriger.at_points(*place, targets.instants, targets.covariates, share)]
            when = {}
        layer = inputs["TARGETS"]
        fields, rows = prediction_table(
            layer.fields, targets.features, predictions, when, quantities, progress.part(0.8, 1)
        )
        outputs.write_features(fields, rows, QgsWkbTypes.singleType(layer.wkb_type), layer.crs)


class _Targets:
    """The target layer, read and checked before any time is spent on a model."""

    def __init__(self, inputs: Inputs, study: Study, progress: Progress) -> None:
        self._inputs, self._study, self._progress = inputs, study, progress
        layer, time_field = inputs["TARGETS"], inputs["TARGET_TIME_FIELD"]
        require_room(layer.count, len(study.steps) or 1)
        self.features = _single_points(layer, progress)
        own = [name for name in study.mean.covariates if layer.fields.lookupField(name) >= 0]
        names = [time_field, *own] if time_field else own
        self._table = point_table(layer, self.features, names, progress)
        self.place = self._table.x, self._table.y, layer.crs_beside(study.observations, progress)
        require_coordinates(*self.place)
        self.instants = self._instants(time_field) if time_field else None
        self.covariates = {name: self._covariate(name) for name in study.mean.covariates}

    def _instants(self, name: str) -> Array:
        if ignored := [setting for setting in times.NAMES if self._inputs[setting]]:
            message = tr("The targets have times of their own, so these have no effect: {0}.")
            self._progress.warn(message.format(", ".join(ignored)))
        axis, time_format = self._study.observations.axis, self._inputs["TIME_FORMAT"]
        column = read_times_on(axis, self._table.columns[name], name, time_format, self._progress)
        return self._usable(column, name)

    def _covariate(self, name: str) -> Any:
        """From the targets' field, or else a raster: an array, or one for each step."""
        raster = next((each for each in self._study.rasters if each.name == name), None)
        # A field has one value for all steps, so a raster that changes in time comes first.
        varies = raster is not None and not raster.is_static and self.instants is None
        is_vertical = name == self._study.observations.space.vertical
        is_asked = is_vertical and any(self._inputs[each] is not None for each in vertical.NAMES)
        if is_asked and name in self._table.columns:
            message = tr('The targets\' own "{0}" is not used, since a level or a surface is set.')
            self._progress.warn(message.format(name))
        if name in self._table.columns and not varies and not is_asked:
            inputs, progress = self._inputs, self._progress
            column = read_numbers(
                self._table.columns[name], name, data.decimal_mark(inputs), progress
            )
            column = without_codes(column, data.missing_values(inputs), name, progress)
            if is_vertical:
                check_levels(self._study.observations, column.values, progress)
            return self._usable(column, name)
        if raster is None and is_vertical:
            message = tr(
                'The targets need a field "{0}", for their depth or height. Or else set "Vertical '
                'level" (VERTICAL_LEVEL) or "Vertical raster" (VERTICAL_RASTER).'
            )
            raise SettingsError(message.format(name))
        if raster is None:
            message = tr(
                'The covariate "{0}" must be known at the targets. Give them a field of that '
                'name, or add a raster for it to "Covariate rasters".'
            )
            raise SettingsError(message.format(name))
        x, y, crs = self.place
        if self.instants is not None:
            return raster.at_times(x, y, crs, self.instants, self._progress)
        return raster.at_steps(x[:, None], y[:, None], crs, self._study.steps, self._progress)

    def _usable(self, column: Column, name: str) -> Array:
        if np.isnan(column.values).all():
            message = tr('Nothing in the targets\' field "{0}" can be read ({1}). Check the field.')
            raise DataError(message.format(name, column.examples or tr("it is empty")))
        if column.unreadable.any():
            message = tr('"{0}" cannot be read for {1:,} of the targets (for example {2}).')
            self._progress.warn(message.format(name, column.unreadable.sum(), column.examples))
        return column.values


def _single_points(layer: Features, progress: Progress) -> Sequence[QgsFeature]:
    """Each part of a multipoint is a target of its own."""
    features = []
    for feature in layer.read(progress, keep=True):
        geometry = feature.geometry()
        if not geometry.isMultipart():
            features.append(feature)
            continue
        for part in geometry.asGeometryCollection() or [QgsGeometry()]:
            features.append(QgsFeature(feature))
            features[-1].setGeometry(part)
    if not features:
        raise DataError(tr("There are no targets. Check the layer's filter and selection."))
    return features

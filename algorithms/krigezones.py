"""Krige zone means."""

from __future__ import annotations

from ..core.errors import DataError
from ..core.jobs.zones import krige_zones
from ..core.progress import Progress
from .base import KrigingAlgorithm
from .groups import data, mean, model, neighbourhood, times, uncertainty, vertical
from .inputs import Inputs
from .outputs import Outputs
from .parameters import POLYGONS, Parameter, sink, source
from .reading.polygons import polygons_of
from .study import read_study
from .tables import prediction_table, require_room, step_columns
from .translation import tr


class KrigeZones(KrigingAlgorithm):
    """Block kriging over polygons."""

    def name(self) -> str:
        return "krigezones"

    def shortHelpString(self) -> str:
        return tr(
            "Predicts the mean over each polygon at each time step (block kriging), such as the "
            "daily mean for each district. The variance is that of the mean itself, which zonal "
            "statistics of a variance map cannot give."
        )

    def define(self) -> list[Parameter]:
        return [
            *data.parameters(),
            source("ZONES", tr("Zones"), tr("The polygons to average over, in any CRS."), POLYGONS),
            *times.parameters(),
            *vertical.parameters(),
            *model.parameters(),
            *mean.parameters(),
            *neighbourhood.parameters(),
            *uncertainty.parameters(),
            sink(
                tr("Zone means"),
                tr("Each zone once for each step, with time, prediction and variance."),
                POLYGONS,
            ),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        quantities, layer = uncertainty.read_quantities(inputs, progress), inputs["ZONES"]
        study = read_study(inputs, progress.part(0, 0.1), will_fit=True)
        study.require_rasters()
        zones = list(layer.read(progress.part(0.1, 0.15), keep=True))
        if not zones:
            raise DataError(tr("There are no zones. Check the layer's filter and selection."))
        require_room(len(zones), len(study.steps))
        polygons = polygons_of(layer, zones, study.observations, progress)
        kriger, _ = study.kriger(progress.part(0.15, 0.4))
        means = krige_zones(kriger, polygons, study.steps, study.rasters, progress.part(0.4, 0.9))
        when = step_columns(study.steps, study.observations.axis)
        fields, rows = prediction_table(
            layer.fields, zones, means, when, quantities, progress.part(0.9, 1)
        )
        outputs.write_features(fields, rows, layer.wkb_type, layer.crs)

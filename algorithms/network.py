"""Review the network."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsWkbTypes

from ..core.arrays import Indices
from ..core.data.crs import require_coordinates, transform
from ..core.design.report import network_report
from ..core.design.request import MAX_NEW, USUAL_NEW, review_of
from ..core.design.review import NetworkReview
from ..core.design.scope import crs_of
from ..core.progress import Progress
from .base import KrigingAlgorithm
from .groups import data, grid, mean, model, times, uncertainty, vertical
from .inputs import Inputs
from .loading.faults import styling
from .loading.sites import publish_sites
from .outputs import Outputs, TableColumns
from .parameters import (
    POINTS,
    Parameter,
    advanced,
    integer,
    model_copy,
    report_destination,
    sink,
    source,
)
from .reading.points import point_table
from .study import read_study
from .tables import cells, point_geometries, time_cells
from .translation import tr


class ReviewNetwork(KrigingAlgorithm):
    """Which stations can go, and where new ones should."""

    def name(self) -> str:
        return "network"

    def shortHelpString(self) -> str:
        return tr(
            "Ranks the stations by how much the maps' mean variance would rise without them. They "
            "are dropped one after another, so of two close stations only one goes early.\n"
            "It can also propose new sites: where they lower the variance most, or with a "
            "threshold, where it is least certain whether that is exceeded."
        )

    def define(self) -> list[Parameter]:
        return [
            *data.parameters(),
            grid.mask(
                tr("The ground that the maps are for. By default the stations' convex hull.")
            ),
            integer(
                "ADD",
                tr("Sites to add"),
                tr(
                    "How many to propose. By default none, or {0} with a threshold or candidates."
                ).format(USUAL_NEW),
                most=MAX_NEW,
            ),
            source(
                "CANDIDATES",
                tr("Candidate sites"),
                tr("Where new sites can go, in any CRS. By default a grid in the mask."),
                POINTS,
                optional=True,
            ),
            uncertainty.threshold(
                tr("Put new sites where it is least certain whether this limit is exceeded.")
            ),
            *times.parameters(period_means=False),
            grid.pixel_size(
                tr(
                    "Of the cells that the variance is averaged over, in the layer's unit. "
                    "By default there are 1,000 to 2,500 of them."
                )
            ),
            *vertical.parameters(),
            *model.parameters(),
            *mean.parameters(),
            sink(tr("Stations"), tr("Each with its loss, in the order of dropping."), POINTS),
            sink(
                tr("New sites"),
                tr("Where to add, in order, with the gain of each."),
                POINTS,
                optional=True,
                name="OUTPUT_NEW",
            ),
            report_destination(tr("What is lost as stations go, and gained as sites are added.")),
            *advanced(model_copy()),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        study = read_study(inputs, progress.part(0, 0.05), will_fit=True)
        observed, layer = study.observations, inputs["CANDIDATES"]
        mask = grid.read_mask(inputs, observed, progress)
        candidates = ids = None
        if layer is not None:
            table = point_table(layer, layer.read(progress.quiet()), [], progress.quiet())
            crs, ids = layer.crs_beside(observed, progress), table.feature_ids
            require_coordinates(table.x, table.y, crs)
            candidates = transform(table.x, table.y, crs, crs_of(observed))
        size, add, threshold = inputs["PIXEL_SIZE"], inputs["ADD"], inputs["THRESHOLD"]
        found = review_of(study, mask, size, add, candidates, threshold, progress.part(0.05, 0.97))

        _write_stations(found, inputs, outputs)
        _write_new_sites(found, ids, inputs, outputs)
        if len(found.gain) and not (outputs.wants("OUTPUT_NEW") or outputs.wants("OUTPUT_REPORT")):
            progress.warn(tr('The new sites are not saved. Set "New sites" (OUTPUT_NEW).'))
        with styling(progress):
            publish_sites(study, len(found.x), outputs.results, outputs.context, progress)
        outputs.write_model(found.model)
        outputs.write_report(lambda: network_report(found))


def _write_stations(found: NetworkReview, inputs: Inputs, outputs: Outputs) -> None:
    """In the order of dropping."""
    own, axis, order = found.records, found.observations.axis, np.argsort(found.drop_order)
    columns: TableColumns = {
        "station": ("QString", [own.names[station] for station in order]),
        "loss": ("Double", cells(found.loss[order])),
        "drop_order": ("LongLong", found.drop_order[order].tolist()),
        "rise": ("Double", cells(found.rise[order])),
        "visits": ("LongLong", own.visits[order].tolist()),
        "first": time_cells(own.first[order], axis),
        "last": time_cells(own.last[order], axis),
    }
    places = point_geometries(found.x[order], found.y[order])
    outputs.write_columns(columns, places, QgsWkbTypes.Type.Point, inputs["INPUT"].crs)


def _write_new_sites(
    found: NetworkReview, candidate_ids: Indices | None, inputs: Inputs, outputs: Outputs
) -> None:
    columns: TableColumns = {
        "order": ("LongLong", list(range(1, len(found.gain) + 1))),
        "gain": ("Double", cells(found.gain)),
    }
    if candidate_ids is not None:
        columns["candidate"] = "LongLong", candidate_ids[found.candidate].tolist()
    places, crs = point_geometries(found.new_x, found.new_y), inputs["INPUT"].crs
    outputs.write_columns(columns, places, QgsWkbTypes.Type.Point, crs, "OUTPUT_NEW")

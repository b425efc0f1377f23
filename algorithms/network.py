"""Review the network."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsPointXY, QgsProcessingParameterFeatureSink, QgsWkbTypes

from ..core.arrays import Array
from ..core.data.crs import require_coordinates, transform
from ..core.design.report import network_report
from ..core.design.request import MAX_NEW, USUAL_NEW, review_of
from ..core.design.review import NetworkReview
from ..core.design.scope import crs_of
from ..core.progress import Progress
from .base import KrigingAlgorithm
from .compatibility import new_fields
from .groups import data, mean, model, times, vertical
from .inputs import Inputs
from .loading.faults import styling
from .loading.sites import publish_sites
from .outputs import Outputs
from .parameters import (
    POINTS,
    POLYGONS,
    Parameter,
    advanced,
    helped,
    integer,
    model_destination,
    number,
    report_destination,
    sink,
    source,
)
from .reading.points import point_table
from .reading.polygons import polygons_of
from .study import read_study
from .tables import cells, time_cells
from .translation import tr

Table = Mapping[str, tuple[str, list[Any]]]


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
        new = QgsProcessingParameterFeatureSink("OUTPUT_NEW", tr("New sites"), POINTS, None, True)
        return [
            *data.parameters(),
            source(
                "MASK",
                tr("Mask"),
                tr("The ground that the maps are for. By default the stations' convex hull."),
                POLYGONS,
                optional=True,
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
            number(
                "THRESHOLD",
                tr("Threshold"),
                tr("Put new sites where it is least certain whether this limit is exceeded."),
            ),
            *times.parameters(period_means=False),
            *advanced(
                number(
                    "PIXEL_SIZE",
                    tr("Pixel size"),
                    tr(
                        "Of the cells that the variance is averaged over, in the layer's unit. "
                        "By default there are 1,000 to 2,500 of them."
                    ),
                    least=0,
                )
            ),
            *vertical.parameters(),
            *model.parameters(),
            *mean.parameters(),
            sink(tr("Stations"), tr("Each with its loss, in the order of dropping."), POINTS),
            helped(new, tr("Where to add, in order, with the gain of each.")),
            report_destination(tr("What is lost as stations go, and gained as sites are added.")),
            *advanced(
                model_destination(tr("A copy of the model that was used."), by_default=False)
            ),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        study = read_study(inputs, progress.part(0, 0.05), will_fit=True)
        observed, mask, layer = study.observations, inputs["MASK"], inputs["CANDIDATES"]
        mask = mask and polygons_of(mask, mask.read(progress.quiet()), observed, progress)
        candidates = ids = None
        if layer is not None:
            table = point_table(layer, layer.read(progress.quiet()), [], progress.quiet())
            crs, ids = layer.crs_beside(observed, progress), table.feature_ids
            require_coordinates(table.x, table.y, crs)
            candidates = transform(table.x, table.y, crs, crs_of(observed))
        size, add, threshold = inputs["PIXEL_SIZE"], inputs["ADD"], inputs["THRESHOLD"]
        found = review_of(study, mask, size, add, candidates, threshold, progress.part(0.05, 0.97))

        def write(name: str, x: Array, y: Array, columns: Table, order: Array) -> None:
            rows = (
                (
                    QgsGeometry.fromPointXY(QgsPointXY(x[i], y[i])),
                    [c[i] for _, c in columns.values()],
                )
                for i in order.tolist()
            )
            fields = new_fields({name: kind for name, (kind, _) in columns.items()})
            outputs.write_features(fields, rows, QgsWkbTypes.Type.Point, inputs["INPUT"].crs, name)

        write("OUTPUT", found.x, found.y, _stations(found), np.argsort(found.drop_order))
        turns = np.arange(len(found.gain))
        new = {"order": ("LongLong", (turns + 1).tolist()), "gain": ("Double", cells(found.gain))}
        if ids is not None:
            new["candidate"] = "LongLong", ids[found.candidate].tolist()
        write("OUTPUT_NEW", found.new_x, found.new_y, new, turns)
        if len(turns) and not (outputs.wants("OUTPUT_NEW") or outputs.wants("OUTPUT_REPORT")):
            progress.warn(tr('The new sites are not saved. Set "New sites" (OUTPUT_NEW).'))
        with styling(progress):
            publish_sites(study, len(found.x), outputs.results, outputs.context, progress)
        outputs.write_model(found.model)
        outputs.write_report(lambda: network_report(found))


def _stations(found: NetworkReview) -> Table:
    own, axis = found.records, found.observations.axis
    return {
        "station": ("QString", own.names),
        "loss": ("Double", cells(found.loss)),
        "drop_order": ("LongLong", found.drop_order.tolist()),
        "rise": ("Double", cells(found.rise)),
        "visits": ("LongLong", own.visits.tolist()),
        "first": time_cells(own.first, axis),
        "last": time_cells(own.last, axis),
    }

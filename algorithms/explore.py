"""Explore data."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from qgis.core import QgsGeometry, QgsPointXY, QgsProcessingOutputNumber, QgsWkbTypes

from ..core.exploration.explore import explore
from ..core.extensions import refuse_secondary
from ..core.progress import Progress
from ..core.report.exploration import exploration_report
from ..core.screening.screen import Screening
from .base import KrigingAlgorithm
from .compatibility import new_fields
from .groups import data, mean, model
from .inputs import Inputs
from .outputs import Outputs, Row
from .parameters import POINTS, Parameter, advanced, report_destination, sink
from .reading.points import PointTable
from .study import read_study_and_table
from .tables import time_cells
from .translation import tr

_P_VALUES = ("P_INDEPENDENCE", "P_MODEL", "P_SEPARABILITY", "P_SYMMETRY")
"""In the order of `Exploration.verdicts`."""


class Explore(KrigingAlgorithm):
    """A report on the data, and the p-values of four tests."""

    def name(self) -> str:
        return "explore"

    def shortHelpString(self) -> str:
        return tr(
            "A first look at the data: their coverage in space and time, distribution, trends, "
            "cycles and variogram cloud. It tests for spatial dependence, for separability, for "
            "drift and, given a model file, whether that model describes the data, and says what "
            "to do next. A test that the data do not allow has no p-value. It lists suspect rows, "
            "such as gross outliers, and can write them as a layer."
        )

    def define(self) -> list[Parameter]:
        file_help = tr("A model to test against the data. Its mean and transform are used too.")
        titles = (
            tr("p-value of spatial independence"),
            tr("p-value of the given model"),
            tr("p-value of separability"),
            tr("p-value of full symmetry"),
        )
        suspects = sink(
            tr("Suspect rows"),
            tr(
                "A point for each gross outlier, stray place, stray time and merged row that "
                "disagrees, with its finding. source_id is the id of the input's feature."
            ),
            POINTS,
            optional=True,
            by_default=False,
        )
        return [
            *data.parameters(),
            *advanced(model.file_parameter(file_help)),
            *mean.parameters(),
            report_destination(tr("The findings, the plots behind them, and what to do next.")),
            suspects,
            *map(QgsProcessingOutputNumber, _P_VALUES, titles),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        study, table = read_study_and_table(inputs, progress.part(0, 0.2))
        refuse_secondary(study.observations, tr("Exploring"))
        screening, trusted = study.screening, study.observations.trusted
        found = explore(trusted, study.mean, study.model, progress.part(0.2, 0.7))
        if screening and screening.are_directions:
            advice = "No transform suits directions: krige their components."
            found = replace(found, distribution=replace(found.distribution, advice=advice))
        outputs.results.update(zip(_P_VALUES, (verdict.p_value for verdict in found.verdicts)))
        if screening:
            _write_suspects(screening, table, inputs, outputs)
        outputs.write_report(lambda: exploration_report(found, screening))


def _write_suspects(
    screening: Screening, table: PointTable, inputs: Inputs, outputs: Outputs
) -> None:
    if not outputs.wants("OUTPUT"):
        return
    observations = screening.observations
    time_kind, when = time_cells(observations.instants, observations.axis)

    def rows() -> Iterator[Row]:
        for finding in screening.findings:
            for index, row in enumerate(finding.rows.tolist()):
                own = row if observations.rows is None else observations.rows[row]
                place = QgsGeometry.fromPointXY(QgsPointXY(table.x[own], table.y[own]))
                cells = [int(table.feature_ids[own]), when[row], float(observations.values[row])]
                remark = finding.remarks[index] if finding.remarks else None
                yield place, [*cells, finding.topic, remark]

    kinds = {"source_id": "LongLong", "time": time_kind, "value": "Double"}
    fields = new_fields({**kinds, "finding": "QString", "remark": "QString"})
    outputs.write_features(fields, rows(), QgsWkbTypes.Type.Point, inputs["INPUT"].crs)

"""Cross-validate."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputNumber, QgsWkbTypes

from ..core.progress import Progress
from ..core.report.cokriging import help_of_others
from ..core.report.judgement import judge_intervals
from ..core.report.validation import validation_report
from ..core.validation.crossvalidation import CrossValidation, each_step_alone, value_alone
from ..core.validation.scores import Scores
from .base import KrigingAlgorithm
from .groups import data, mean, model, neighbourhood, scheme
from .inputs import Inputs
from .outputs import Outputs, TableColumns
from .parameters import POINTS, advanced, flag, report_destination, sink
from .reading.points import PointTable
from .study import read_study_and_table
from .tables import cells, point_geometries, time_cells
from .translation import tr

_COLUMNS = ("observed", "prediction", "variance", "residual", "zscore")


class CrossValidate(KrigingAlgorithm):
    """Errors at observations that were left out, and their scores."""

    def name(self) -> str:
        return "crossvalidate"

    def shortHelpString(self) -> str:
        return tr(
            "Predicts each observation with part of the data left out, to show how large the "
            "errors are and whether the variances are honest: about 95% of the observations "
            "should lie inside their 95% interval, for high and low values, and at every time and "
            "station. It also scores each time step kriged on its own, which shows whether time "
            "helps these data."
        )

    def define(self) -> list[Any]:
        refit = tr(
            "Predict each fifth of the data with a model fitted to the rest, so that the model "
            "has not seen those observations either. It takes five more fits."
        )
        return [
            *data.parameters(),
            scheme.parameter(),
            *advanced(flag("REFIT", tr("Refit the model"), refit)),
            *model.parameters(),
            *mean.parameters(),
            *neighbourhood.parameters(),
            sink(
                tr("Cross-validation"),
                tr(
                    "A point for each place and time, with observed, prediction, variance, "
                    "residual (observed minus prediction) and zscore. source_id is the id of the "
                    "input's feature, and location numbers the stations."
                ),
                POINTS,
                optional=True,
            ),
            report_destination(
                tr("The scores, a verdict on the intervals, and the errors by station and by time.")
            ),
            *(
                QgsProcessingOutputNumber(n.upper(), title)
                for n, title in scheme.score_titles().items()
            ),
            QgsProcessingOutputNumber("RMSE_EACH_STEP", tr("RMSE of each step kriged on its own")),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        study, table = read_study_and_table(inputs, progress.part(0, 0.1), will_fit=True)
        left_out = scheme.read_scheme(inputs)
        result, chosen = study.cross_validate(left_out, inputs["REFIT"], progress.part(0.1, 0.7))
        alone = each_step_alone(result, progress.part(0.7, 0.85))
        outputs.results |= {
            name.upper(): getattr(result.scores, name) for name in scheme.score_titles()
        }
        outputs.results["RMSE_EACH_STEP"] = alone and alone.scores.rmse
        _log_scores(result, alone, progress)
        if (single := value_alone(result, progress.part(0.85, 0.9))) is not None:
            progress.info(help_of_others(result, single))
        verdict = judge_intervals(result, chosen)
        (progress.warn if verdict.is_warning else progress.info)(verdict.text)
        _write_points(result, table, inputs, outputs)
        progress.advance(0.9)
        outputs.write_report(lambda: validation_report(result, chosen, alone, single))


def _log_scores(result: CrossValidation, alone: CrossValidation | None, progress: Progress) -> None:
    refitting = (
        tr("The model was fitted again without the observations that were left out.")
        if result.refitted
        else tr("The model was not refitted: one model served for all that was left out.")
    )
    progress.info(f"{_sentence(result.scores)} {refitting}")
    if alone is not None:
        message = tr(
            "Each step kriged on its own has an RMSE of {0:.4g}, against {1:.4g} for the "
            "space-time model on the same {2:,} observations."
        )
        beside = result.scores_beside(alone)
        progress.info(message.format(alone.scores.rmse, beside.rmse, beside.count))


def _sentence(scores: Scores) -> str:
    return tr(
        "Over {count:,} observations: RMSE {rmse:.4g}, MAE {mae:.4g}, bias {bias:.3g}, "
        "RMS z-score {rms_zscore:.2f}, {coverage:.1%} inside the 95% interval, CRPS {crps:.4g}, "
        "interval score {interval_score:.4g}. In the top tenth of the predictions, "
        "{coverage_high:.1%} are inside."
    ).format(**vars(scores))


def _write_points(
    result: CrossValidation, table: PointTable, inputs: Inputs, outputs: Outputs
) -> None:
    if not outputs.wants("OUTPUT"):
        return
    observations = result.observations
    rows = result.source if observations.rows is None else observations.rows[result.source]
    columns: TableColumns = {
        "source_id": ("LongLong", table.feature_ids[rows].tolist()),
        "location": ("LongLong", (result.stations + 1).tolist()),
        "time": time_cells(result.instants, observations.axis),
        **{name: ("Double", cells(getattr(result, name))) for name in _COLUMNS},
    }
    if observations.stations is not None:
        names = [name or None for name in observations.stations[result.source]]
        columns["station"] = "QString", names
    places = point_geometries(table.x[rows], table.y[rows])
    outputs.write_columns(columns, places, QgsWkbTypes.Type.Point, inputs["INPUT"].crs)

"""Cross-validate."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsGeometry, QgsPointXY, QgsProcessingOutputNumber, QgsWkbTypes

from ..core.model.model import Model
from ..core.progress import Progress
from ..core.report.validation import validation_report
from ..core.selection.fit import fit_model
from ..core.validation.crossvalidation import CrossValidation, cross_validate, each_step_alone
from ..core.validation.refit import cross_validate_refitting
from ..core.validation.scores import Scores
from .base import KrigingAlgorithm
from .compatibility import new_fields
from .groups import data, mean, model, neighbourhood, scheme
from .inputs import Inputs
from .outputs import Outputs
from .parameters import POINTS, advanced, flag, report_destination, sink
from .study import Study, model_for, read_study
from .tables import cells, time_cells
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
            "should lie inside their 95% interval. It also scores each time step kriged on its "
            "own, which shows whether time helps these data."
        )

    def define(self) -> list[Any]:
        refit = tr(
            "Predict each fifth of the data with a model fitted to the rest, so that the scores "
            "owe nothing to those observations. It takes five more fits."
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
                    "input's feature, and location numbers the distinct places."
                ),
                POINTS,
                optional=True,
            ),
            report_destination(tr("The scores, plots, and the errors by station and by time.")),
            *(
                QgsProcessingOutputNumber(n.upper(), title)
                for n, title in scheme.score_titles().items()
            ),
            QgsProcessingOutputNumber("RMSE_EACH_STEP", tr("RMSE of each step kriged on its own")),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        study = read_study(inputs, progress.part(0, 0.1))
        result, chosen = _validated(study, inputs, progress.part(0.1, 0.8))
        alone = each_step_alone(study.observations, chosen, result.scheme, progress)
        outputs.results |= {
            name.upper(): getattr(result.scores, name) for name in scheme.score_titles()
        }
        outputs.results["RMSE_EACH_STEP"] = alone and alone.scores.rmse
        _log_scores(result, alone, progress)
        _write_points(result, study, inputs, outputs)
        progress.advance(0.9)
        outputs.write_report(lambda: validation_report(result, chosen, alone))


def _validated(study: Study, inputs: Inputs, progress: Progress) -> tuple[CrossValidation, Model]:
    """The cross-validation, and the model of all the data."""
    observations, left_out = study.observations, scheme.read_scheme(inputs)
    around = neighbourhood.read_neighbourhood(inputs, observations.axis)
    if not inputs["REFIT"]:
        chosen, _ = model_for(study, inputs, progress.part(0, 0.5))
        return cross_validate(observations, chosen, around, left_out, progress.part(0.5, 1)), chosen
    settings = model.read_fit_settings(inputs, observations.axis, study.model)
    chosen = fit_model(observations, study.mean, settings, progress.part(0, 0.15)).model
    folds = progress.part(0.15, 1)
    result = cross_validate_refitting(observations, study.mean, settings, around, left_out, folds)
    return result, chosen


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
        "RMS z-score {rms_zscore:.2f}, {coverage:.1%} inside the 95% interval, CRPS {crps:.4g}."
    ).format(**vars(scores))


def _write_points(result: CrossValidation, study: Study, inputs: Inputs, outputs: Outputs) -> None:
    if not outputs.wants("OUTPUT"):
        return
    table, rows = study.table, study.rows_of(result.source)
    time_kind, when = time_cells(result.instants, study.observations.axis)
    kinds = {"source_id": "LongLong", "location": "LongLong", "time": time_kind}
    columns = [table.feature_ids[rows].tolist(), (result.sites + 1).tolist(), when]
    columns += [cells(getattr(result, name)) for name in _COLUMNS]
    places = map(QgsPointXY, table.x[rows].tolist(), table.y[rows].tolist())
    outputs.write_features(
        new_fields(kinds | dict.fromkeys(_COLUMNS, "Double")),
        zip(map(QgsGeometry.fromPointXY, places), zip(*columns)),
        QgsWkbTypes.Type.Point,
        inputs["INPUT"].crs,
    )

"""The bins and the estimator of a sample variogram."""

from __future__ import annotations

from ...core.data.durations import parse_duration
from ...core.data.timeaxis import TimeAxis
from ...core.variography.settings import (
    ESTIMATORS,
    MAX_DISTANCE_BINS,
    MAX_TIME_LAGS,
    VariogramSettings,
)
from ..inputs import Inputs
from ..parameters import Parameter, advanced, choice, integer, number, text
from ..translation import tr


def parameters(for_fitting: bool) -> list[Parameter]:
    """Models are not fitted to the covariogram, nor to a single direction."""
    estimators = [tr("Classical"), tr("Cressie-Hawkins (robust)"), tr("Local linear (smooth)")]
    common = [
        number(
            "MAX_DISTANCE",
            tr("Maximum distance (m)"),
            tr("Pairs further apart are left out. Metres, whatever the CRS's unit."),
            least=0,
        ),
        integer(
            "DISTANCE_BINS",
            tr("Distance bins"),
            tr("How many bins of equal width. Distance zero has one more, of its own."),
            least=1,
            most=MAX_DISTANCE_BINS,
        ),
        integer(
            "TIME_LAGS",
            tr("Time lags"),
            tr("The largest time lag, counted in lag steps."),
            most=MAX_TIME_LAGS,
        ),
        text(
            "LAG_STEP",
            tr("Lag step"),
            tr("The width of a time bin, such as 6 hours. For regular data, their usual step."),
        ),
        choice(
            "ESTIMATOR",
            tr("Estimator"),
            tr("Cressie-Hawkins resists outliers. Local linear smooths across sparse bins."),
            estimators if for_fitting else [*estimators, tr("Covariogram")],
        ),
    ]
    return advanced(*common, *([] if for_fitting else _direction_parameters()))


def read_bins(inputs: Inputs, axis: TimeAxis) -> VariogramSettings:
    """What is not set, or not offered by this algorithm, is left for `core` to work out."""
    step = inputs.get("LAG_STEP")
    return VariogramSettings(
        max_distance=inputs.get("MAX_DISTANCE"),
        distance_bins=inputs.get("DISTANCE_BINS"),
        time_lags=inputs.get("TIME_LAGS"),
        lag_step=step and parse_duration(step, axis, tr("Lag step")),
        estimator=ESTIMATORS[inputs.get("ESTIMATOR") or 0],
        azimuth=inputs.get("DIRECTION"),
        tolerance=inputs.get("ANGLE_TOLERANCE") or VariogramSettings.tolerance,
    )


def _direction_parameters() -> list[Parameter]:
    return [
        number(
            "DIRECTION",
            tr("Direction (degrees)"),
            tr("Use only pairs along this line, clockwise from north. All pairs if not set."),
            least=-360,
            most=360,
        ),
        number(
            "ANGLE_TOLERANCE",
            tr("Angle tolerance (degrees)"),
            tr("How far a pair may lie to either side of the direction."),
            default=VariogramSettings.tolerance,
            least=0.1,
            most=90,
        ),
    ]

"""The mean: transform, trend and covariates."""

from __future__ import annotations

from qgis.core import QgsProcessing, QgsProcessingParameterMultipleLayers

from ...core.chain.settings import (
    AUTOMATIC,
    MAX_HARMONICS,
    STANDARDISATIONS,
    STATISTICS,
    TRANSFORMS,
    ZEROS,
    Mean,
)
from ...core.data.durations import parse_duration
from ...core.data.timeaxis import TimeAxis
from ..inputs import Inputs
from ..parameters import (
    Parameter,
    added_choice,
    advanced,
    choice,
    field,
    flag,
    helped,
    integer,
    number,
    text,
)
from ..translation import tr


def parameters() -> list[Parameter]:
    """All advanced. Left alone, they give ordinary kriging, on a scale that suits the data."""
    return advanced(*_trend_parameters(), *_transform_parameters(), *_variance_parameters())


def read_mean(inputs: Inputs, axis: TimeAxis) -> Mean:
    """The mean that the parameters ask for."""
    period, (lower, upper) = inputs["PERIOD"], Mean().logit_limits
    return Mean(
        known=inputs["KNOWN_MEAN"],
        space_trend=inputs["SPACE_TREND"],
        time_trend=inputs["TIME_TREND"],
        harmonics=inputs["HARMONICS"],
        period=period and parse_duration(period, axis, tr("Period of the harmonics")),
        covariates=tuple(inputs["COVARIATE_FIELDS"] or ()),
        transform=(*TRANSFORMS, AUTOMATIC)[inputs["TRANSFORM"]],
        box_cox_lambda=inputs["BOX_COX_LAMBDA"],
        logit_limits=(
            lower if inputs["LOGIT_LOWER"] is None else inputs["LOGIT_LOWER"],
            upper if inputs["LOGIT_UPPER"] is None else inputs["LOGIT_UPPER"],
        ),
        median_polish=inputs["MEDIAN_POLISH"],
        standardise=STANDARDISATIONS[inputs["STANDARDISE"]],
        zeros=ZEROS[inputs["ZEROS"]],
        local_variance=(None, False, True)[inputs["LOCAL_VARIANCE"]],
        statistic=STATISTICS[inputs.get("STATISTIC") or 0],
    )


def _trend_parameters() -> list[Parameter]:
    rasters = QgsProcessingParameterMultipleLayers(
        "COVARIATE_RASTERS",
        tr("Covariate rasters"),
        QgsProcessing.SourceType.TypeRaster,
        optional=True,
    )
    return [
        number(
            "KNOWN_MEAN",
            tr("Known mean"),
            tr("Gives simple kriging about this mean. With a transform, it is on that scale."),
        ),
        integer(
            "SPACE_TREND",
            tr("Degree of the trend in space"),
            tr("0 for none, 1 for a plane, 2 for a quadratic surface."),
            default=0,
            most=2,
        ),
        integer(
            "TIME_TREND",
            tr("Degree of the trend in time"),
            tr("0 for none, 1 for a steady rise or fall, 2 for a parabola."),
            default=0,
            most=2,
        ),
        integer(
            "HARMONICS",
            tr("Seasonal harmonics"),
            tr("Pairs of sine and cosine in the trend. One or two describe most seasonal cycles."),
            default=0,
            most=MAX_HARMONICS,
        ),
        text(
            "PERIOD",
            tr("Period of the harmonics"),
            tr("The length of the cycle, such as 1 day. A year if not set."),
        ),
        field(
            "COVARIATE_FIELDS",
            tr("Covariate fields"),
            tr(
                "Numbers that help to explain the value, such as altitude. Maps and zones need a "
                "raster for each. Target points need a field of the same name, or a raster."
            ),
            optional=True,
            many=True,
        ),
        helped(
            rasters,
            tr(
                "In any CRS and resolution, with one band or one for each time step. Each pairs "
                "with the covariate field of its name, or else with the next in order. A raster "
                "without a field is sampled at the observations."
            ),
        ),
        flag(
            "MEDIAN_POLISH",
            tr("Median polish"),
            tr("Take out robust effects of place and time first, and krige what is left."),
        ),
        choice(
            "STANDARDISE",
            tr("Standardise by"),
            tr("Krige on a scale where each such period has mean 0 and variance 1, and go back."),
            [tr("Nothing"), tr("Season"), tr("Month"), tr("Hour of the day"), tr("Time step")],
        ),
    ]


def _transform_parameters() -> list[Parameter]:
    return [
        choice(
            "TRANSFORM",
            tr("Transform"),
            tr(
                "For skewed or bounded values: log for concentrations, square root for rain and "
                "counts, logit for shares. Results come back in the data's units. Automatic takes "
                "the one that best predicts stations that are left out, if the model is automatic "
                "too; else none, or the model file's."
            ),
            [tr("None"), tr("Log"), tr("Square root"), tr("Box-Cox"), tr("Logit"), tr("Automatic")],
            default=len(TRANSFORMS),
        ),
        number(
            "BOX_COX_LAMBDA",
            tr("Box-Cox lambda"),
            tr("0 is the log, 0.5 the square root. Estimated from the data if not set."),
            least=0,
            most=2,
        ),
        number(
            "LOGIT_LOWER",
            tr("Lower limit of the logit"),
            tr("Every value must lie above it. 0 if not set."),
        ),
        number(
            "LOGIT_UPPER",
            tr("Upper limit of the logit"),
            tr("Every value must lie below it. 1 if not set; use 100 for percentages."),
        ),
    ]


def _variance_parameters() -> list[Parameter]:
    return [
        added_choice(
            "ZEROS",
            tr("Zeros"),
            tr(
                "For rain and the like, a zero says only that none fell. Treated so, it gives dry "
                'areas sharp edges, and a "Threshold" of 0 gives the chance of rain. Automatic '
                "tries both, if the model is automatic too."
            ),
            [tr("Automatic"), tr("Ordinary values"), tr("None fell (censored)")],
        ),
        added_choice(
            "LOCAL_VARIANCE",
            tr("Local variance"),
            tr(
                "Let the variance follow the level, the depth, the time and the region, so that "
                "intervals widen in an episode and narrow in calm weather. Automatic does so where "
                "the errors call for it, if the model is automatic too."
            ),
            [tr("Automatic"), tr("Off"), tr("On")],
        ),
    ]

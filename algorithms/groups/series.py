"""The output folder of the algorithms that write rasters."""

from __future__ import annotations

from qgis.core import QgsProcessingParameterFolderDestination

from ...core.arrays import Indices
from ...core.data.observations import Observations
from ...core.progress import Progress
from ...core.raster.series import Series
from ..inputs import Inputs
from ..loading.destination import origin_of
from ..loading.faults import styling
from ..loading.names import station_names
from ..loading.publish import publish_series
from ..loading.stations import Observed
from ..outputs import Outputs
from ..parameters import Parameter, advanced, flag, helped
from ..translation import tr
from . import data


def parameters() -> list[Parameter]:
    """A folder has no tick box of its own for opening the result."""
    return [
        helped(
            QgsProcessingParameterFolderDestination("OUTPUT", tr("Output folder")),
            tr("An earlier run's maps in it are replaced. Other files are left alone."),
        ),
        *advanced(
            flag(
                "LOAD_RESULTS",
                tr("Open the maps when finished"),
                tr("Grouped, styled and ready to play. Turn it off in models and batches."),
                default=True,
            )
        ),
    ]


def publish(
    series: Series,
    inputs: Inputs,
    outputs: Outputs,
    progress: Progress,
    observations: Observations,
    feature_ids: Indices,
) -> None:
    """Record the folder as the result, write series.qlr, and have the maps opened."""
    outputs.results["OUTPUT"] = str(series.folder)
    with styling(progress):
        names = station_names(observations, feature_ids, inputs)
        observed = Observed(observations, names, inputs.get("VERTICAL_LEVEL"))
        recorded = {**data.as_json(inputs), **origin_of(inputs)}
        publish_series(
            series,
            series.name,
            outputs.context,
            progress,
            inputs["LOAD_RESULTS"],
            recorded,
            observed,
            outputs.warnings,
        )

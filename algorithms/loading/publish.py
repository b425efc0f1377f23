"""What an algorithm calls once its maps are written."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsLayerTreeGroup,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
)

from ...core.errors import OutputError
from ...core.files import whole_file
from ...core.progress import Progress
from ...core.raster.series import DATES, LAYER_DEFINITION, Series
from ..translation import tr
from .arrival import Arrival
from .dates import write_dates
from .definition import definition_text
from .keep import is_temporary, temporary_note
from .layers import MAX_STEP_LAYERS, Layout, inputs_of
from .playback import explain_timeline, is_on_screen, show_controller, store_timeline
from .stations import Observed, write_stations
from .tree import Loader, remove_series


def publish_series(
    series: Series,
    title: str,
    context: QgsProcessingContext,
    progress: Progress,
    load: bool = True,
    inputs: Mapping[str, Any] | None = None,
    observed: Observed | None = None,
    warnings: Sequence[str] = (),
) -> Path | None:
    """Write series.qlr and, if `load`, have the series opened when the algorithm has finished.

    `inputs` are the run's data parameters as JSON values, for the time series tool.
    `warnings` are repeated on loading, with any that are added until then.
    Returns the definition's path, or None after a warning that it could not be written.
    """
    try:
        write_dates(series, series.folder / DATES)
        if observed is not None:
            write_stations(series, observed, progress)
    except OutputError as error:
        message = tr("The maps are complete, but their dates or stations cannot be shown: {0}")
        progress.warn(message.format(error))
    layout = Layout.of(series, title, inputs or {}, observed)
    _explain(layout, progress)
    if load and is_temporary(series.folder):
        progress.info(temporary_note())
    if load and context.project() is not None:
        arrival = _SeriesArrival(layout, context.project(), warnings)
        arrival.await_raster(context, layout.first_map, layout.name)
        if layout.shows_stations:
            message = tr(
                "The stations play with the maps, on the same colour scale. If the layer of "
                "observations is showing, it is switched off, since it would cover them."
            )
            progress.info(message)
    path = series.folder / LAYER_DEFINITION
    try:
        with whole_file(path) as unfinished:
            unfinished.write_text(definition_text(layout, path), encoding="utf-8")
    except OutputError as error:
        message = tr("The maps are complete, but {0} could not be written: {1}")
        progress.warn(message.format(LAYER_DEFINITION, error))
        return None
    return path


def after_loading(
    series: Series, context: QgsProcessingContext, action: Callable[[QgsLayerTreeGroup], None]
) -> bool:
    """Have the action called with the published series' group. False if that is not to load."""
    first = str(series.bands["prediction"].files[0])
    if will_load := bool(context.willLoadLayerOnCompletion(first)):
        context.layerToLoadOnCompletionDetails(first).postProcessor().followers.append(action)
    return will_load


def load_layout(
    layout: Layout, project: QgsProject, stand_in: QgsMapLayer | None = None
) -> QgsLayerTreeGroup:
    """Add the series to the project, in place of `stand_in`, and get it ready to play."""
    root = project.layerTreeRoot()
    if stand_in is not None and inputs_of(stand_in) is not None:
        stand_in = None  # Processing found an earlier run's layer, which goes with its series.
    node = None if stand_in is None else root.findLayer(stand_in)
    parent = root if node is None else node.parent()
    if stand_in is not None:
        project.removeMapLayer(stand_in.id())
        # The statistics that QGIS took to style it would be wrong after a rerun.
        Path(f"{layout.first_map}.aux.xml").unlink(missing_ok=True)
    remove_series(project, layout.first_map.parent)
    loader = Loader(layout, project, parent)
    store_timeline(layout.timeline, project)
    if not is_on_screen(project):
        loader.load_now()
        return loader.group
    # The controller comes first: without it, QGIS would draw every step, one over the other.
    show_controller(layout.timeline)
    loader.load_gradually()
    # QGIS adjusts the controller to the project's first temporal layer, which is only one step.
    show_controller(layout.timeline)
    return loader.group


class _SeriesArrival(Arrival):
    """Swaps the one layer that Processing loads for the whole series."""

    def __init__(self, layout: Layout, project: QgsProject, warnings: Sequence[str]) -> None:
        super().__init__(self._load)
        self._layout, self._project, self._warnings = layout, project, warnings
        self.followers: list[Callable[[QgsLayerTreeGroup], None]] = []

    def _load(self, stand_in: QgsMapLayer | None) -> None:
        group = load_layout(self._layout, self._project, stand_in)
        for follower in self.followers:
            follower(group)

    def postProcessLayer(
        self,
        layer: QgsMapLayer | None,
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> None:
        super().postProcessLayer(layer, context, feedback)
        if layer is None or feedback is None:
            return
        # Processing's dialog has by now listed every file, which pushed the log out of sight.
        if is_temporary(self._layout.first_map.parent):
            feedback.pushInfo(temporary_note())
        if self._warnings:
            feedback.pushInfo(tr("The warnings of this run, once more:"))
        for warning in self._warnings:
            feedback.pushWarning(warning)


def _explain(layout: Layout, progress: Progress) -> None:
    explain_timeline(layout.timeline, progress)
    if still := [stack.name for stack in layout.stacks if not stack.files[0].ranges]:
        message = tr(
            "This QGIS needs a layer for each step to animate, and more than {0} would slow it "
            "down. These open as one layer with a band for each step, and do not play: {1}. "
            "QGIS 3.38 and later play any number of steps.",
        )
        progress.warn(message.format(MAX_STEP_LAYERS, ", ".join(still)))

"""Sets up the Temporal Controller, so that all the user has to do is press Play."""

from __future__ import annotations

import qgis.utils
from qgis.core import QgsProject, QgsTemporalNavigationObject
from qgis.PyQt.QtWidgets import QComboBox, QDockWidget

from .timeline import Timeline

_ANIMATED = 1
"""The number under which a project stores the controller's animation mode."""


def store_timeline(timeline: Timeline, project: QgsProject) -> None:
    """Record the animation in the project, so that it is ready again after reopening."""
    duration, settings = timeline.frame_duration(), project.timeSettings()
    settings.setTemporalRange(timeline.extent())
    settings.setTimeStepUnit(duration.originalUnit())
    settings.setTimeStep(duration.originalDuration())
    project.writeEntry("TemporalControllerWidget", "/NavigationMode", _ANIMATED)


def start_controller(timeline: Timeline, controller: QgsTemporalNavigationObject) -> None:
    """Stop at the first map, with one frame for each map."""
    controller.pause()
    controller.setTemporalRangeCumulative(False)
    controller.setTemporalExtents(timeline.extent())
    controller.setAvailableTemporalRanges(timeline.ranges())
    controller.setFrameDuration(timeline.frame_duration())
    controller.setNavigationMode(QgsTemporalNavigationObject.NavigationMode.Animated)
    controller.rewindToStart()


def show_controller(timeline: Timeline) -> None:
    """Start the main map's controller, and open its panel."""
    iface = qgis.utils.iface
    panel = iface.mainWindow().findChild(QDockWidget, "Temporal Controller")
    if panel is not None:
        panel.show()
        # The panel follows the controller in everything but an irregular step.
        if (units := panel.findChild(QComboBox, "mTimeStepsComboBox")) is not None:
            units.setCurrentIndex(units.findData(int(timeline.frame_duration().originalUnit())))
    controller = iface.mapCanvas().temporalController()
    if isinstance(controller, QgsTemporalNavigationObject):
        start_controller(timeline, controller)

"""Sets up the Temporal Controller, so that all the user has to do is press Play."""

from __future__ import annotations

from typing import cast

import qgis.utils
from qgis.core import QgsProject, QgsTemporalNavigationObject
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QComboBox, QDockWidget, QMainWindow, QScrollArea, QSlider

from ...core.progress import Progress
from ..translation import tr
from .timeline import Timeline

_ANIMATED = 1
"""The number under which a project stores the controller's animation mode."""
_SECONDS_TO_PLAY, _FASTEST = 30, 12
"""The canvas skips the frames that it has no time to draw, so a higher rate would gain little."""
_LAYOUT_PAUSE = 100
"""Milliseconds for the panel to be laid out."""
_SLIDER_NAMES = ("mSlider", "mAnimationSlider")
"""In older versions of QGIS, and in newer ones."""
_OWN_RATE = ("spacetime_kriging", "frames_per_second")


def frame_rate(timeline: Timeline) -> int:
    """Frames a second: QGIS's one for a short series, and more to get through a long one."""
    return min(max(round(len(timeline.starts) / _SECONDS_TO_PLAY), 1), _FASTEST)


def explain_timeline(timeline: Timeline, progress: Progress) -> None:
    """Say so if the controller is going to show made-up dates."""
    if timeline.stand_in:
        progress.info(
            tr(
                "The Temporal Controller needs dates in whole seconds, so it plays these maps as "
                "one a day from 1 January 1970. The map's corner gives the true time."
            )
        )


def is_on_screen(project: QgsProject) -> bool:
    """True if the project is the one in QGIS's main window."""
    return qgis.utils.iface is not None and project is QgsProject.instance()


def store_timeline(timeline: Timeline, project: QgsProject) -> None:
    """Record the animation in the project, so that it is ready again after reopening."""
    duration, settings = timeline.frame_duration(), project.timeSettings()
    settings.setTemporalRange(timeline.extent())
    settings.setTimeStepUnit(duration.originalUnit())
    settings.setTimeStep(duration.originalDuration())
    # A rate that is neither QGIS's default nor the last one set here is the user's own.
    if settings.framesPerSecond() in (1, project.readNumEntry(*_OWN_RATE)[0]):
        settings.setFramesPerSecond(frame_rate(timeline))
        project.writeEntry(*_OWN_RATE, frame_rate(timeline))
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
        QTimer.singleShot(_LAYOUT_PAUSE, lambda: _fit_height(panel))
        # The panel follows the controller in everything but an irregular step.
        if (units := panel.findChild(QComboBox, "mTimeStepsComboBox")) is not None:
            units.setCurrentIndex(units.findData(int(timeline.frame_duration().originalUnit())))
    controller = iface.mapCanvas().temporalController()
    if isinstance(controller, QgsTemporalNavigationObject):
        start_controller(timeline, controller)
        controller.setFramesPerSecond(QgsProject.instance().timeSettings().framesPerSecond())
        # With an irregular step, the slider would keep the number of frames that it had before.
        for slider in panel.findChildren(QSlider) if panel is not None else ():
            if slider.objectName() in _SLIDER_NAMES:
                slider.setMaximum(controller.totalFrameCount() - 1)


def _fit_height(panel: QDockWidget) -> None:
    """To its controls. QGIS would give it room that only the map can use."""
    if sip.isdeleted(panel) or panel.isFloating() or not (area := panel.findChild(QScrollArea)):
        return
    window, sides = cast(QMainWindow, panel.parentWidget()), Qt.DockWidgetArea
    if window.dockWidgetArea(panel) in (sides.TopDockWidgetArea, sides.BottomDockWidgetArea):
        spare = area.viewport().height() - area.widget().minimumSizeHint().height()
        window.resizeDocks([panel], [panel.height() - spare], Qt.Orientation.Vertical)

"""Processing's own widgets for an algorithm's parameters, to be laid out in our windows."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from qgis.core import QgsApplication, QgsProcessingAlgorithm, QgsProcessingContext, QgsProject
from qgis.gui import (
    QgsGui,
    QgsMapCanvas,
    QgsProcessingContextGenerator,
    QgsProcessingGui,
    QgsProcessingParameterWidgetContext,
)
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QDialog, QFormLayout, QLabel, QToolButton, QWidget

from ..algorithms.compatibility import is_null
from ..algorithms.inputs import Inputs
from ..algorithms.provider import PROVIDER_ID
from ..core.data.observations import Observations
from ..core.report.plots.axes import distance_unit
from .widgets.wheel import WheelGuard

_USUAL_REACH = 1 / 3
"""Of a variogram or a neighbourhood, as a share of the data's diagonal."""
_LENGTH_DECIMALS = 3


def create_algorithm(name: str) -> QgsProcessingAlgorithm:
    """A copy of one of the plugin's algorithms."""
    return QgsApplication.processingRegistry().createAlgorithmById(f"{PROVIDER_ID}:{name}")


def project_context() -> QgsProcessingContext:
    """A context in which the open project's layers are found."""
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    return context


class _Generator(QgsProcessingContextGenerator):
    def __init__(self) -> None:
        super().__init__()
        self.context = project_context()

    def processingContext(self) -> QgsProcessingContext:
        return self.context


class Parameters(QObject):
    """Labels, help, limits and defaults come from the algorithm, so they are written once."""

    changed = pyqtSignal()
    edited = pyqtSignal(str)
    """As `changed`, with the parameter's name."""

    def __init__(
        self,
        algorithm: str,
        names: Iterable[str],
        parent: QWidget,
        canvas: QgsMapCanvas | None = None,
    ) -> None:
        super().__init__(parent)
        self.algorithm = create_algorithm(algorithm)
        self._generator, self._guard = _Generator(), WheelGuard(self)
        self.context = self._generator.context
        surroundings = QgsProcessingParameterWidgetContext()
        surroundings.setProject(QgsProject.instance())
        surroundings.setMapCanvas(canvas)
        self._widgets: dict[str, QWidget] = {}
        self._lengths: dict[str, tuple[str, float]] = {}
        """Of those that are typed in a unit of their own: the label, and the unit in metres."""
        self._wrappers = {name: self._wrap(name, surroundings, parent) for name in names}
        for wrapper in self._wrappers.values():
            wrapper.postInitialize(list(self._wrappers.values()))
        # Connected last, so that the lists of fields have followed a new layer by then.
        for wrapper in self._wrappers.values():
            wrapper.widgetValueHasChanged.connect(self._announce)

    def _announce(self, wrapper: Any) -> None:
        self.edited.emit(wrapper.parameterDefinition().name())
        self.changed.emit()

    def _wrap(self, name: str, surroundings: Any, window: QWidget) -> Any:
        definition = self.algorithm.parameterDefinition(name)
        wrapper = QgsGui.processingGuiRegistry().createParameterWidgetWrapper(
            definition, QgsProcessingGui.WidgetType.Standard
        )
        wrapper.setParent(self)
        wrapper.setWidgetContext(surroundings)
        wrapper.registerProcessingContextGenerator(self._generator)
        if isinstance(window, QDialog):
            wrapper.setDialog(window)
        widget = self._widgets[name] = wrapper.createWrappedWidget(self.context)
        widget.setObjectName(name)
        widget.setToolTip(f"<p>{definition.help()}</p>")
        self._guard.watch(widget)
        if definition.type() == "source":
            # "Iterate over this layer" works only in Processing's own dialog.
            for button in widget.findChildren(QToolButton):
                button.setHidden(button.isCheckable() or button.isHidden())
        return wrapper

    def widget(self, name: str) -> Any:
        """The widget of one parameter."""
        return self._widgets[name]

    def show_as_length(self, name: str, label: str, tip: str, data: Observations) -> None:
        """Have a parameter in metres typed in the unit that suits the data. Call this first."""
        size, unit = distance_unit(_USUAL_REACH * data.network.diagonal)
        self._lengths[name] = f"{label} ({unit})", size
        box = self.widget(name)
        box.setDecimals(_LENGTH_DECIMALS)
        box.setToolTip(f"<p>{tip}</p>")

    def add_rows(self, form: QFormLayout, names: Iterable[str]) -> QFormLayout:
        """Add each parameter to the form, with its label."""
        for name in names:
            definition, widget = self.algorithm.parameterDefinition(name), self.widget(name)
            title = self._lengths[name][0] if name in self._lengths else definition.description()
            label = QLabel("" if definition.type() == "boolean" else title)
            label.setToolTip(widget.toolTip())
            label.setBuddy(widget)
            form.addRow(label, widget)
        return form

    def value(self, name: str) -> Any:
        """What one widget holds, as the algorithm takes it."""
        value = self._wrappers[name].parameterValue()
        if name in self._lengths and not is_null(value):
            return round(value * self._lengths[name][1], _LENGTH_DECIMALS)
        return value

    def values(self) -> dict[str, Any]:
        """The values that differ from the algorithm's defaults."""
        found = {name: self.value(name) for name in self._wrappers}
        return {
            name: value
            for name, value in found.items()
            if not (is_null(value) or value in ("", [], self._default(name)))
        }

    def set_values(self, values: Mapping[str, Any]) -> None:
        """Show these values, and defaults for the parameters that are not among them."""
        for name in self._wrappers:
            self.set_value(name, values.get(name, self._default(name)))

    def set_value(self, name: str, value: Any) -> None:
        """Show one value."""
        if name in self._lengths and not is_null(value):
            value /= self._lengths[name][1]
        self._wrappers[name].setParameterValue(value, self.context)

    def inputs(self, values: Mapping[str, Any]) -> Inputs:
        """Values as the algorithm itself would read them."""
        return Inputs(self.algorithm, dict(values), self.context)

    def _default(self, name: str) -> Any:
        return self.algorithm.parameterDefinition(name).defaultValue()

"""A form for any model, made from the fields that its family declares."""

from __future__ import annotations

import dataclasses
import re
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Callable

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QPalette
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFrame,
    QGridLayout,
    QLabel,
    QScrollArea,
    QWidget,
)

from ...algorithms.translation import tr
from ...core.covariance.base import Covariance
from ...core.covariance.geometry import Anisotropy, Velocity
from ...core.covariance.parameters import (
    MAX_ITEMS,
    Bounds,
    Parameter,
    Scales,
    Unit,
    fields_of,
    parameters,
)
from ...core.covariance.registry import FAMILIES
from ...core.covariance.shapes import shapes_for
from ...core.errors import ModelError
from ...core.model.describe import parameter_label, practical_ranges, quantity, unit_label
from ...core.model.model import Model
from ...core.report.plots.axes import distance_unit
from ..widgets.buttons import tool_button
from ..widgets.number import NumberEdit
from ..widgets.wheel import WheelGuard
from .draft import Draft
from .editors import NumbersEdit, kind_box, lock_button
from .families import ADVICE, family_box
from .recall import Recall
from .wording import interval, meaning_of, title_of

_LABEL, _EDITOR, _UNIT, _BOUNDS, _BUTTON = range(5)
_WIDTHS = 50, 60
"""In digits. The form widens so far to keep its locks in view."""


@dataclass(frozen=True)
class _Row:
    """The parts of a parameter's row that change with the other values."""

    editor: NumberEdit
    bounds: QLabel
    practical_range: QLabel | None
    size: float
    """The shown unit, in the model's own."""


class ModelForm(QScrollArea):
    """Each control's object name is its path in the model, such as `covariance.space.range`.

    `variable` is the value's field, which the weights of the secondary variables name.
    """

    changed = pyqtSignal()
    draft: Draft

    def __init__(self, variable: str) -> None:
        super().__init__()
        self._variable = variable
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("0" * _WIDTHS[0]))
        self._guard = WheelGuard(self)
        self._rows: dict[str, _Row] = {}
        self._recall = Recall()

    def show_model(self, model: Model, scales: Scales, is_start: bool = False) -> None:
        """Start again from `model`. New parts take their starting values from `scales`."""
        self._scales = scales
        self._rebuild(Draft.of(model, is_start))

    def model(self) -> Model:
        """The model as entered, or `ModelError` that names the fault as the form does."""
        try:
            return self.draft.checked()
        except ModelError as error:
            self._refuse_as_typed()
            labels = {path: self._label(path) for path in self._parameters}
            text = re.sub(r'"([\w.]+)"', lambda m: labels.get(m[1], m[0]), str(error))
            raise ModelError(text) from None

    def _refuse_as_typed(self) -> None:
        """The model itself would quote a value in metres, where kilometres were typed."""
        for path, row in self._rows.items():
            if row.size != 1 and (value := row.editor.value()) not in row.editor.bounds:
                text = tr("{0} is {1:g}, but it must be {2}.")
                raise ModelError(text.format(self._label(path), value, row.editor.bounds))

    def _label(self, path: str) -> str:
        """For a message. A secondary variable goes by its field, as in the form's headings."""
        label = parameter_label(self._parameters[path])
        for number, each in enumerate(self.draft.secondary or (), start=1):
            label = label.replace(f"Secondary {number} ", f'For "{each.field}", ')
        return label

    def _rebuild(self, draft: Draft) -> None:
        if self._rows:
            self._recall.keep(self.draft)
        self.draft, self._rows = draft, {}
        self._parameters = {found.path: found for found in parameters(draft)}
        page, position = QWidget(), self.verticalScrollBar().value()
        self._grid = QGridLayout(page)
        self._grid.setContentsMargins(0, 0, 4, 0)
        self._grid.setVerticalSpacing(3)
        self._grid.setColumnStretch(_EDITOR, 1)
        for field in fields_of(draft):
            if field.name != "time_unit":
                self._add_field(field, field.name, 0)
        self._grid.setRowStretch(self._grid.rowCount(), 1)
        # The control whose signal led here is on the old page, so that must outlive the call.
        if (old := self.takeWidget()) is not None:
            old.deleteLater()
        self.setWidget(page)
        needed = page.minimumSizeHint().width() + self.verticalScrollBar().sizeHint().width()
        least, most = (self.fontMetrics().horizontalAdvance("0" * count) for count in _WIDTHS)
        self.setMinimumWidth(min(max(least, needed), most))
        self.verticalScrollBar().setValue(position)
        self._announce()

    def _add_field(self, field: dataclasses.Field[Any], path: str, depth: int) -> None:
        declared, title = field.metadata, title_of(field.name)
        if path == "vertical":
            self._add_vertical()
        elif path == "secondary":
            self._add_secondary()
        elif declared.get("list"):
            self._add_list(field, path, depth)
        elif "parameter" in declared:
            self._add_parameter(title, self._parameters[path], depth)
        elif "role" in declared:
            self._add_marginal(field, path, depth)
        elif "part" in declared and field.default is None:
            self._add_switch(path)
        elif "part" in declared:
            self._add_part(title, path, depth)
        elif "options" in declared:
            self._add_choice(title, path, depth, declared["options"])
        elif "constant" in declared:
            self._add_constant(field, path, depth)

    def _add_fields_of(self, path: str, depth: int) -> None:
        for field in fields_of(self.draft.part(path)):
            self._add_field(field, f"{path}.{field.name}", depth)

    def _add_vertical(self) -> None:
        """The dock's fields decide whether there is one, so it has no switch."""
        if (name := self.draft.vertical_field) is not None:
            self._add_row(tr("Vertical: {0}").format(name), "vertical", 0, None, heading=True)
            self._add_parameter(tr("Scale"), self._parameters["vertical.scale"], 1)

    def _add_secondary(self) -> None:
        earlier = [self._variable]
        for index, each in enumerate(self.draft.secondary or ()):
            path = f"secondary.{index}"
            self._add_row(
                tr("Secondary: {0}").format(each.field), "secondary", 0, None, heading=True
            )
            for number, (name, row) in enumerate(zip(earlier, each.weights)):
                for part in range(len(row)):
                    title = tr("Weight on {0}") if len(row) == 1 else tr("On part {1} of {0}")
                    found = self._parameters[f"{path}.weights.{number}.{part}"]
                    self._add_parameter(title.format(name, part + 1), found, 1)
            for number, name in enumerate(earlier if each.nugget_weights else ()):
                found = self._parameters[f"{path}.nugget_weights.{number}"]
                self._add_parameter(tr("On the nugget of {0}").format(name), found, 1)
            self._add_parameter(tr("Its own nugget"), self._parameters[f"{path}.nugget"], 1)
            self._add_part(tr("Its own part"), f"{path}.covariance", 1)
            earlier.append(each.field)

    def _add_parameter(self, title: str, found: Parameter, depth: int) -> None:
        size, unit_name = self._unit_of(found)
        path, bounds = found.path, _divided(found.declaration.bounds, size)
        typical = 100.0 if found.unit is Unit.DEGREES else self._scales.of(found.unit)
        editor = NumberEdit(found.value / size, bounds, typical / size, self)
        editor.valueChanged.connect(lambda value: self._set(path, value * size))
        row = self._add_row(title, path, depth, editor, span=1)
        lock = lock_button(path in self.draft.fixed, tr("Hold this value in a fit"))
        lock.setObjectName(f"{path}.lock")
        lock.toggled.connect(partial(self._lock, path))
        unit = QLabel(unit_name)
        limits = _hint(interval(bounds))
        for column, widget in ((_UNIT, unit), (_BOUNDS, limits), (_BUTTON, lock)):
            self._grid.addWidget(widget, row, column)
        reach = None
        if found.name == "range":
            reach = _hint("")
            reach.setToolTip(tr("Beyond this lag, the correlation is below 0.05."))
            self._grid.addWidget(reach, row + 1, _EDITOR, 1, 4)
        self._rows[path] = _Row(editor, limits, reach, size)

    def _unit_of(self, found: Parameter) -> tuple[float, str]:
        """The size and the name of the unit that is shown: with kilometres, where those suit."""
        name, scales = unit_label(found.unit, self.draft.time_unit), self._scales
        if found.unit not in (Unit.DISTANCE, Unit.SPEED, Unit.STRETCH):
            return 1.0, name
        size, length = distance_unit(
            scales.stretch if found.unit is Unit.STRETCH else scales.distance
        )
        return size, length + name.removeprefix("m")

    def _add_marginal(self, field: dataclasses.Field[Any], path: str, depth: int) -> None:
        shapes, role = shapes_for(field), field.metadata["role"]
        box = kind_box(shapes, type(self.draft.part(path)))
        self._on_choice(
            box,
            lambda name: (
                self._recall.part(self.draft, path, shapes[name])
                or self.draft.reshaped(path, shapes[name], role, self._scales)
            ),
        )
        self._add_row(title_of(field.name), path, depth, box, heading=True)
        self._add_fields_of(path, depth + 1)

    def _add_part(self, title: str, path: str, depth: int) -> int:
        part, box = self.draft.part(path), None
        if isinstance(part, Covariance):
            box = family_box(type(part))
            self._on_choice(box, lambda name: self._with_family(path, FAMILIES[name]))
        is_root = path == "covariance"
        row = self._add_row(tr("Family") if is_root else title, path, depth, box, heading=True)
        if is_root and box is not None:
            advice = _hint(box.currentData(ADVICE))
            advice.setWordWrap(True)
            self._grid.addWidget(advice, row + 1, _LABEL, 1, 5)
        self._add_fields_of(path, depth if is_root else depth + 1)
        return row

    def _add_list(self, field: dataclasses.Field[Any], path: str, depth: int) -> None:
        items, title = self.draft.part(path), title_of(field.name)
        row = self._add_row(title, path, depth, None, heading=True)
        add = ("/symbologyAdd.svg", tr("Add one more"), f"{path}.add")
        self._add_button(row, *add, lambda: self.draft.extended(path), len(items) < MAX_ITEMS)
        remove = ("/symbologyRemove.svg", tr("Remove"))
        for index in range(len(items)):
            inner = f"{path}.{index}"
            if "part" in field.metadata:
                at = self._add_part(f"{title.removesuffix('s')} {index + 1}", inner, depth + 1)
                shortened = partial(self._without, path, index)
                self._add_button(at, *remove, f"{inner}.remove", shortened, len(items) > 1)
            else:
                label = tr("Lag {0}").format(index + 1)
                self._add_parameter(label, self._parameters[inner], depth + 1)
        if "part" not in field.metadata:
            shortened = partial(self._without, path, len(items) - 1)
            self._add_button(row, *remove, f"{path}.remove", shortened, len(items) > 1, _BOUNDS)

    def _add_switch(self, path: str) -> None:
        box = QCheckBox(title_of(path))
        box.setObjectName(path)
        box.setToolTip(meaning_of(path))
        box.setChecked(self.draft.part(path) is not None)
        box.toggled.connect(lambda on: self._rebuild(self._switched(path, on)))
        _embolden(box)
        self._grid.addWidget(box, self._grid.rowCount(), _LABEL, 1, 2)
        if box.isChecked():
            self._add_fields_of(path, 1)

    def _add_choice(self, title: str, path: str, depth: int, options: tuple[Any, ...]) -> None:
        box = QComboBox()
        box.addItems([str(option) for option in options])
        box.setCurrentText(str(self.draft.part(path)))
        box.currentIndexChanged.connect(lambda index: self._set(path, options[index]))
        self._add_row(title, path, depth, box, span=1)

    def _add_constant(self, field: dataclasses.Field[Any], path: str, depth: int) -> None:
        value, title = self.draft.part(path), title_of(field.name)
        bounds, nesting = field.metadata["constant"], field.metadata["depth"]
        editor: NumbersEdit | NumberEdit
        if nesting or field.default is None:
            editor = NumbersEdit(value, nesting)
            editor.edited.connect(partial(self._set, path))
        else:
            editor = NumberEdit(value, bounds, 20.0, self)
            editor.valueChanged.connect(partial(self._set, path))
        row = self._add_row(title, path, depth, editor, span=4 if nesting else 1)
        if not nesting:
            self._grid.addWidget(_hint(interval(bounds)), row, _BOUNDS)

    def _add_row(
        self,
        title: str,
        path: str,
        depth: int,
        editor: QWidget | None,
        span: int = 3,
        heading: bool = False,
    ) -> int:
        row, label = self._grid.rowCount(), QLabel(title)
        label.setIndent(12 * depth)
        label.setWordWrap(path.startswith("secondary."))  # with the names of fields
        label.setToolTip(meaning_of(path.rstrip(".0123456789").rpartition(".")[2]))
        if heading:
            _embolden(label)
        self._grid.addWidget(label, row, _LABEL, 1, 2 if editor is None else 1)
        if editor is not None:
            editor.setObjectName(path)
            editor.setToolTip(editor.toolTip() or label.toolTip())
            label.setBuddy(editor)
            self._guard.watch(editor)
            self._grid.addWidget(editor, row, _EDITOR, 1, span)
        return row

    def _add_button(
        self,
        row: int,
        icon: str,
        tip: str,
        name: str,
        edit: Callable[[], Draft],
        enabled: bool,
        column: int = _BUTTON,
    ) -> None:
        button = tool_button(icon, tip)
        button.setObjectName(name)
        button.setEnabled(enabled)
        button.clicked.connect(lambda: self._rebuild(edit()))
        self._grid.addWidget(button, row, column, Qt.AlignmentFlag.AlignRight)

    def _on_choice(self, box: QComboBox, edit: Callable[[str], Draft]) -> None:
        def choose() -> None:
            self._rebuild(edit(box.currentData()))
            self.widget().findChild(QComboBox, box.objectName()).setFocus()

        box.currentIndexChanged.connect(choose)

    def _with_family(self, path: str, family: type[Covariance]) -> Draft:
        if path == "covariance":
            known = self._recall.family(self.draft, family)
        else:
            known = self._recall.part(self.draft, path, family)
        return known or self.draft.started(path, family, self._scales)

    def _switched(self, name: str, on: bool) -> Draft:
        kind = Anisotropy if name == "anisotropy" else Velocity
        known = self._recall.part(self.draft, name, kind) if on else None
        return known or self.draft.switched(name, on, self._scales)

    def _without(self, path: str, index: int) -> Draft:
        return self.draft.without(path, index)

    def _set(self, path: str, value: Any) -> None:
        self.draft = replace(self.draft.edited(path, value), is_start=False)
        self._announce()

    def _lock(self, path: str, locked: bool) -> None:
        self.draft = self.draft.locked(path, locked)
        self.changed.emit()

    def _announce(self) -> None:
        try:
            model = self.draft.checked()
        except ModelError:
            pass  # Bounds and practical ranges need valid values; the last good ones stay.
        else:
            self._refresh_hints(model)
        self.changed.emit()

    def _refresh_hints(self, model: Model) -> None:
        reaches = practical_ranges(model)
        for found in parameters(model):
            row = self._rows[found.path]
            row.editor.bounds = _divided(found.bounds, row.size)
            row.bounds.setText(interval(row.editor.bounds))
            if row.practical_range is not None and found.path in reaches:
                reach = quantity(reaches[found.path], found.unit, model.time_unit)
                row.practical_range.setText(tr("practical range {0}").format(reach))


def _divided(bounds: Bounds, size: float) -> Bounds:
    return replace(bounds, lower=bounds.lower / size, upper=bounds.upper / size)


def _hint(text: str) -> QLabel:
    label = QLabel(text)
    palette = label.palette()
    faint = palette.color(QPalette.ColorRole.WindowText)
    faint.setAlphaF(0.6)
    palette.setColor(QPalette.ColorRole.WindowText, faint)
    label.setPalette(palette)
    return label


def _embolden(widget: QWidget) -> None:
    font = widget.font()
    font.setBold(True)
    widget.setFont(font)

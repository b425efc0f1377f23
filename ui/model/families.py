"""The families in groups, the usual ones first, each with a line on when to use it."""

from __future__ import annotations

from typing import cast

from qgis.PyQt.QtCore import QModelIndex, QSize, Qt
from qgis.PyQt.QtGui import QFont, QPainter, QPalette, QStandardItemModel
from qgis.PyQt.QtWidgets import QComboBox, QStyle, QStyledItemDelegate, QStyleOptionViewItem

from ...algorithms.translation import tr
from ...core.covariance.registry import FAMILIES
from .wording import formula_of

ADVICE = int(Qt.ItemDataRole.UserRole) + 1
"""The role under which a list's entry keeps its line."""
_ROWS_IN_VIEW, _GAP = 24, 24


def family_groups() -> dict[str, dict[str, str]]:
    """Under each heading, the advice by family. One that has none yet comes last."""
    groups = {
        tr("Usual choices"): {
            "product_sum": tr("Some stations are always high, and some days high everywhere."),
            "sum_metric": tr("As product-sum, but more flexible. It needs more data."),
            "separable": tr("A simple start: patterns keep their size as they fade."),
            "metric": tr("Few observations, or each at a place and time of its own."),
            "gneiting": tr("Patterns that spread out as they fade."),
            "cressie_huang_matern": tr("Values that change smoothly in time."),
        },
        tr("Forecasts and moving patterns"): {
            "dynamic": tr("Long, regular series, and forecasts."),
            "random_velocity": tr("A smooth pattern that a changing wind or current carries."),
        },
        tr("Differences by season or region"): {
            "seasonal": tr("Each season varies in its own way."),
            "seasonal_average": tr("One model for the year, averaged from those of the seasons."),
            "kernel_mixture": tr("Some regions or periods vary more than others."),
        },
        tr("Variograms that keep rising"): {
            "linear": tr("Too few data to show a range. Try a trend first."),
            "power": tr("A variogram that rises along a curve. Try a trend first."),
        },
        tr("Building blocks"): {
            "independent": tr("Times so far apart that each is best mapped alone."),
            "sum": tr("A fixed map plus a series that all places share. It needs a nugget."),
            "nested": tr("Variation at several scales, such as local and regional."),
            "sum_of_products": tr("Negative correlations, built from plain shapes."),
            "shapiro_botha": tr("A variogram that no other family follows."),
        },
        tr("Other ways for space and time to interact"): {
            "cressie_huang_gaussian": tr("A very smooth field whose peaks widen as they flatten."),
            "cressie_huang_cauchy": tr("A very smooth field with correlation that reaches far."),
            "de_iaco": tr("Correlation that fades very slowly in both space and time."),
            "stein": tr("Maps that should not hinge on a station's exact place."),
            "ma_matern": tr("Local features that outlast the wide ones."),
            "ma_poisson": tr("Any two shapes, with a correlation that never falls to zero."),
            "ma_negative_binomial": tr("A steep fall at short lags, and then a long tail."),
            "ma_linear": tr("Two spreading fields, one of which fades faster."),
        },
        tr("With a known source or start"): {
            "ma_scale_mixture": tr("Variation that grows from nothing, as after a release."),
            "ma_anchored": tr("Values that are measured against a reference point."),
            "porcu_mateu": tr("Correlation that changes with the distance from a source."),
        },
    }
    placed = {name for group in groups.values() for name in group}
    if others := {name: "" for name in FAMILIES if name not in placed}:
        groups[tr("Others")] = others
    return groups


def family_box(current: type) -> QComboBox:
    """Each family has its name as data. The headings cannot be chosen."""
    box = QComboBox()
    # Some styles would ignore the number of rows, and fill the screen.
    box.setStyleSheet("QComboBox { combobox-popup: 0; }")
    box.setMaxVisibleItems(_ROWS_IN_VIEW)
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    bold = QFont(box.font())
    bold.setBold(True)
    for heading, group in family_groups().items():
        box.addItem(heading)
        item = cast(QStandardItemModel, box.model()).item(box.count() - 1)
        item.setFlags(Qt.ItemFlag.NoItemFlags)
        item.setFont(bold)
        item.setForeground(box.palette().color(QPalette.ColorRole.Text))
        for name, advice in group.items():
            index, family = box.count(), FAMILIES[name]
            box.addItem(tr(family.title), name)
            box.setItemData(index, advice, ADVICE)
            box.setItemData(index, formula_of(family), Qt.ItemDataRole.ToolTipRole)
            if family is current:
                box.setCurrentIndex(index)
    box.setToolTip(formula_of(current))
    box.setItemDelegate(delegate := _AdviceBeside(box))
    box.view().setMinimumWidth(delegate.width)
    return box


class _AdviceBeside(QStyledItemDelegate):
    """Draws each family's line in a second column."""

    def __init__(self, box: QComboBox) -> None:
        super().__init__(box)
        width_of = box.fontMetrics().horizontalAdvance
        rows = [row for row in range(box.count()) if box.itemData(row)]
        self._column = max(width_of(box.itemText(row)) for row in rows) + _GAP
        self.width = self._column + max(width_of(box.itemData(row, ADVICE)) for row in rows) + _GAP

    def sizeHint(self, option: QStyleOptionViewItem, index: QModelIndex) -> QSize:
        return QSize(super().sizeHint(option, index).width(), option.fontMetrics.height() + 4)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex) -> None:
        super().paint(painter, option, index)
        is_selected = option.state & QStyle.StateFlag.State_Selected
        roles = QPalette.ColorRole
        ink = option.palette.color(roles.HighlightedText if is_selected else roles.Text)
        ink.setAlphaF(0.75)
        painter.save()
        painter.setPen(ink)
        place = option.rect.adjusted(self._column, 0, 0, 0)
        painter.drawText(place, int(Qt.AlignmentFlag.AlignVCenter), index.data(ADVICE) or "")
        painter.restore()

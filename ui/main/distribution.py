"""What the transform does to the values."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from qgis.PyQt.QtWidgets import QGridLayout, QWidget

from ...algorithms.translation import tr
from ...core.arrays import Array, some_of
from ...core.chain.settings import AUTOMATIC, Mean
from ...core.chain.transforms import estimate_box_cox, transform_of
from ...core.exploration.distribution import skewness
from ...core.model.describe import transform_name
from ..widgets.histogram import Histogram
from ..widgets.notice import Notice

_NOTICEABLE, _STRONG = 0.5, 2.0
"""Skewness."""
_MOST_FOR_LAMBDA = 20_000


class TransformView(QWidget):
    """Histograms of the values as measured and as kriged, and their shapes in words."""

    def __init__(self) -> None:
        super().__init__()
        self.measured, self.kriged, self.caption = Histogram(), Histogram(), Notice()
        self._shown: tuple[Array | None, Mean | None] = (None, None)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 4)
        grid.addWidget(self.measured, 0, 0)
        grid.addWidget(self.kriged, 0, 1)
        grid.addWidget(self.caption, 1, 0, 1, 2)
        self.show_values(np.empty(0), Mean())

    def show_values(self, values: Array, mean: Mean) -> None:
        """`mean` is the model's where there is one, and else the one that is asked for."""
        if self._shown[0] is values and self._shown[1] == mean:
            return
        self._shown = values, mean
        self.measured.show_values(tr("As measured"), values)
        if not len(values):
            self.kriged.show_values(tr("Transformed"), values)
            self.caption.inform("")
        elif mean.transform == AUTOMATIC:
            self.kriged.show_values(tr("Not chosen yet"), values[:0])
            text = tr("The values are {0}. Press Preview to see which transform suits them.")
            self.caption.inform(text.format(_shape(values)))
        else:
            self._show_transformed(values, mean)

    def _show_transformed(self, values: Array, mean: Mean) -> None:
        has_zeros = mean.zeros == "censored" and values.any() and not values.all()
        if has_zeros:
            values = values[values != 0]
        if mean.transform == "box_cox" and mean.box_cox_lambda is None:
            some = values[some_of(len(values), _MOST_FOR_LAMBDA)]
            mean = replace(mean, box_cox_lambda=estimate_box_cox(some, np.ones((len(some), 1))))
        with np.errstate(all="ignore"):
            kriged = transform_of(mean).forward(values)
        kriged = kriged[np.isfinite(kriged)]
        name = transform_name(mean)
        title = tr("Box-Cox") if name.startswith("Box") else name.capitalize()
        self.kriged.show_values(title or tr("No transform"), kriged)
        if outside := len(values) - len(kriged):
            text = tr("Values that have no {1}, and are not drawn: {0:,}.")
            self.caption.warn(text.format(outside, name))
        elif name:
            text = tr("The values are {0}; after the {1}, {2}. Symmetric suits kriging best.")
            self.caption.inform(text.format(_shape(values), name, _shape(kriged)))
        else:
            text = tr("The values are {0}. Symmetric suits kriging best.")
            self.caption.inform(text.format(_shape(values)))
        if has_zeros and not outside:
            self.caption.inform(tr("Zeros are treated apart. {0}").format(self.caption.text()))


def _shape(values: Array) -> str:
    skew = skewness(values)
    if not abs(skew) > _NOTICEABLE:
        return tr("nearly symmetric")
    if abs(skew) > _STRONG:
        return tr("strongly skewed high") if skew > 0 else tr("strongly skewed low")
    return tr("skewed high") if skew > 0 else tr("skewed low")

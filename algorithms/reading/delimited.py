"""Times of day in a delimited text layer, which QGIS can lose.

If Qt rejects a single cell as a date-time (2005-01-31 9:00, or an hour that the machine's clock
skips in spring), QGIS types the whole field as Date. Qt 6 moves a skipped hour instead.
"""

from __future__ import annotations

import re
import time
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QT_VERSION, QUrl, QUrlQuery

from ...core.arrays import Array, Indices
from ...core.data.columns import CHUNK, as_array
from ...core.progress import Progress

_DATE_WITH_TIME = re.compile(rb"\d{4}\D\d\d\D\d\d[Tt _]\d")
_HEAD_BYTES = 1_000_000
_REPLACED_OPTIONS = (
    *("detectTypes", "geomType", "xField", "yField", "zField", "mField", "wktField"),
    *("subset", "spatialIndex", "subsetIndex", "watchFile"),
)


@dataclass(frozen=True)
class DelimitedFile:
    """The file behind a delimited text layer."""

    url: str
    types: dict[str, str]
    """As QGIS detected them, by field."""

    @classmethod
    def of(cls, layer: QgsVectorLayer) -> DelimitedFile | None:
        """None for any other layer."""
        if layer.providerType() != "delimitedtext":
            return None
        return cls(layer.source(), {f.name(): f.typeName() for f in layer.dataProvider().fields()})

    def date_times(self, name: str, feature_ids: Indices, progress: Progress) -> Array | None:
        """The field as the file has it, if that may differ from what QGIS made of it."""
        moves_hours = QT_VERSION >= 0x060000 and time.daylight
        suspect = ("date", "datetime") if moves_hours else ("date",)
        if self.types.get(name) not in suspect or not self._has_times_of_day():
            return None
        layer, texts = self._as_text_table(), {}
        index = layer.fields().indexOf(name)
        if index < 0 or layer.fields()[index].typeName() != "text":  # the user chose its type
            return None
        for row, feature in enumerate(layer.getFeatures()):
            texts[feature.id()] = feature[index] or None
            if not row % CHUNK:
                progress.check()
        return as_array([texts.get(i) for i in feature_ids.tolist()], name)

    def _has_times_of_day(self) -> bool:
        try:
            with Path(QUrl.fromEncoded(self.url.encode()).toLocalFile()).open("rb") as file:
                return bool(_DATE_WITH_TIME.search(file.read(_HEAD_BYTES).replace(b"\0", b"")))
        except OSError:
            return False

    def _as_text_table(self) -> QgsVectorLayer:
        url = QUrl.fromEncoded(self.url.encode())
        query = QUrlQuery(url)
        for option in _REPLACED_OPTIONS:
            query.removeAllQueryItems(option)
        query.addQueryItem("detectTypes", "no")
        query.addQueryItem("geomType", "none")
        url.setQuery(query)
        options = QgsVectorLayer.LayerOptions(False, False)
        return QgsVectorLayer(bytes(url.toEncoded()).decode(), "", "delimitedtext", options)

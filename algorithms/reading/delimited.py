"""What QGIS can lose of a delimited text layer: whole rows, and times of day.

If Qt rejects a single cell as a date-time (2005-01-31 9:00, or an hour that the machine's clock
skips in spring), QGIS types the whole field as Date. Qt 6 moves a skipped hour instead.
"""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QT_VERSION, QUrl, QUrlQuery

from ...core.arrays import Array, Indices
from ...core.data.columns import CHUNK, as_array
from ...core.progress import Progress

_DATE_WITH_TIME = re.compile(rb"\d{4}\D\d\d\D\d\d[Tt _]\d")
_HEAD_BYTES = 1_000_000
_REPLACED_OPTIONS = (
    "detectTypes",
    "geomType",
    "xField",
    "yField",
    "zField",
    "mField",
    "wktField",
    "subset",
    "spatialIndex",
    "subsetIndex",
    "watchFile",
)
"""Those that are dropped to open the file as a plain table of text."""


@dataclass(frozen=True)
class DelimitedFile:
    """The file behind a delimited text layer."""

    url: str
    types: dict[str, str]
    """As QGIS detected them, by field."""
    count: int
    """Of the rows that QGIS kept; negative if a filter hides some."""

    @classmethod
    def of(cls, layer: QgsVectorLayer) -> DelimitedFile | None:
        """None for any other layer."""
        if layer.providerType() != "delimitedtext":
            return None
        provider = layer.dataProvider()
        count = -1 if layer.subsetString() else provider.featureCount()
        return cls(layer.source(), {f.name(): f.typeName() for f in provider.fields()}, count)

    @property
    def path(self) -> Path:
        """Of the file."""
        return Path(QUrl.fromEncoded(self.url.encode()).toLocalFile())

    @property
    def separators(self) -> str:
        """The characters that part the cells; empty if the layer does not say."""
        return self.options.get("delimiter", "").replace("\\t", "\t")

    @property
    def options(self) -> dict[str, str]:
        """How the layer was told to read the file."""
        query = QUrlQuery(QUrl.fromEncoded(self.url.encode()))
        return dict(query.queryItems(QUrl.ComponentFormattingOption.FullyDecoded))

    def lost_rows(self, progress: Progress) -> int:
        """The file's rows that are not in the layer. 0 if the file cannot be read again."""
        options = self.options
        count = self.count if self.count >= 0 else self._opened_without(["subset"]).featureCount()
        if options.get("useHeader", "yes").lower() not in ("no", "false"):
            count += 1
        try:
            skipped = int(options.get("skipLines") or 0)
            with self.path.open(encoding=self._encoding_to_count(), errors="replace") as lines:
                if sum(1 for _ in lines) - skipped <= count:
                    return 0
                progress.check()
                lines.seek(0)
                return max(self._count_rows(islice(lines, skipped, None)) - count, 0)
        except (OSError, LookupError, ValueError, csv.Error):
            return 0

    def date_times(self, name: str, feature_ids: Indices, progress: Progress) -> Array | None:
        """The field as the file has it, if that may differ from what QGIS made of it."""
        # In any zone: one without summer time today may have had it in the data's years.
        suspect = ("date", "datetime") if QT_VERSION >= 0x060000 else ("date",)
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

    def _encoding_to_count(self) -> str:
        """For all but UTF-16 and UTF-32, Latin-1 finds the same lines and separators."""
        encoding = self.options.get("encoding", "").lower()
        if encoding.startswith(("utf-16", "utf-32")):
            return encoding
        with self.path.open("rb") as file:
            return "utf-16" if file.read(2) in (b"\xff\xfe", b"\xfe\xff") else "latin-1"

    def _count_rows(self, lines: Iterable[str]) -> int:
        """Those that hold anything. A quoted cell may span lines."""
        if self.options.get("type", "csv") != "csv":
            return sum(1 for line in lines if line.strip())
        first = self.separators[:1] or ","
        alike = str.maketrans(dict.fromkeys(self.separators, first))
        quote = self.options.get("quote", '"')[:1] or None
        lines = (line.translate(alike) for line in lines)
        rows = csv.reader(lines, delimiter=first, quotechar=quote)
        return sum(1 for row in rows if "".join(row).strip())

    def _has_times_of_day(self) -> bool:
        try:
            with self.path.open("rb") as file:
                return bool(_DATE_WITH_TIME.search(file.read(_HEAD_BYTES).replace(b"\0", b"")))
        except OSError:
            return False

    def _as_text_table(self) -> QgsVectorLayer:
        return self._opened_without(_REPLACED_OPTIONS, detectTypes="no", geomType="none")

    def _opened_without(self, dropped: Iterable[str], **added: str) -> QgsVectorLayer:
        url = QUrl.fromEncoded(self.url.encode())
        query = QUrlQuery(url)
        for option in dropped:
            query.removeAllQueryItems(option)
        for option, value in added.items():
            query.addQueryItem(option, value)
        url.setQuery(query)
        options = QgsVectorLayer.LayerOptions(False, False)
        return QgsVectorLayer(bytes(url.toEncoded()).decode(), "", "delimitedtext", options)

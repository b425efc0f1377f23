"""An output folder: its files, and `series.json` and the VRTs, which list them."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..data.timeaxis import TimeAxis
from ..errors import DataError
from .backend import NODATA, backend, tile_size
from .grid import Grid

MANIFEST = "series.json"
MODEL = "model.json"
LAYER_DEFINITION = "series.qlr"
DATES, STATIONS = "series_dates.fgb", "series_stations.fgb"
"""What QGIS draws above the maps."""
FORMAT_VERSION = 2
"""Written only by folders that need its keys, "statistic" and "cell_average"."""
_KIND = re.compile(r"[a-z][\w.+-]*", re.ASCII)


def file_name(kind: str, label: str) -> str:
    """The name of one map. Windows allows no colon in it."""
    return f"{kind}_{label.replace(':', '')}.tif"


@dataclass(frozen=True)
class Statistics:
    """Over all steps; None if no cell has a value."""

    minimum: float | None
    maximum: float | None
    display_range: tuple[float, float]
    """Leaves out the most extreme 1% at either end."""


@dataclass(frozen=True)
class Band(Statistics):
    """One quantity through time: a file per step, and a VRT with a band per step."""

    vrt: Path
    files: list[Path]


@dataclass(frozen=True, eq=False)
class Series:
    """Maps in a folder. `bands` is by kind: "prediction", "variance", "quantile_0.95" and so on.

    `krige` returns one, and `Series.open(folder)` reads one back. `labels` are the steps' times.
    Each band has `files`, one for each step, and a `vrt` of them all.

    Example:
        >>> _ = krige(data, "maps", model=model, pixel_size=50_000)
        >>> series = Series.open("maps")
        >>> series.labels[0], series.read("variance", step=0).ndim
        ('2005-01-01', 2)
    """

    folder: Path
    name: str
    grid: Grid
    axis: TimeAxis
    spans: Sequence[tuple[float, float]]
    """Each step's instant, and the instant at which the next takes over."""
    statistics: Mapping[str, Statistics]
    period_mean: bool = False
    statistic: str = "mean"
    """What the prediction is: "mean" or "median"."""
    cell_average: bool = False
    """True for averages over cells of transformed values, whose distribution is not a point's."""
    threshold: float | None = None
    """The value that the maps of "exceedance" are about. The earliest folders do not tell it."""

    def is_median(self, kind: str = "prediction") -> bool:
        """True if the maps of this kind hold the median, where one would expect the mean."""
        return kind == "prediction" and self.statistic == "median"

    def tags(self, kind: str) -> dict[str, str]:
        """What a file of this kind must say about itself, since its name does not."""
        if kind == "exceedance" and self.threshold is not None:
            return {"threshold": f"{self.threshold:.15g}"}
        return {"statistic": "median"} if self.is_median(kind) else {}

    @property
    def period(self) -> str:
        """The first step's time and the last one's."""
        return " – ".join(dict.fromkeys((self.labels[0], self.labels[-1])))

    @cached_property
    def instants(self) -> Array:
        """Of the steps."""
        return np.array([start for start, _ in self.spans])

    @cached_property
    def labels(self) -> list[str]:
        """The steps' times as ISO 8601 text, or as numbers on a numeric axis."""
        return self.axis.labels(self.instants)

    @cached_property
    def bands(self) -> dict[str, Band]:
        """The files and statistics of each kind."""
        return {
            kind: Band(
                vrt=self.folder / f"{kind}.vrt",
                files=[self.folder / file_name(kind, label) for label in self.labels],
                **vars(statistics),
            )
            for kind, statistics in self.statistics.items()
        }

    def read(self, kind: str = "prediction", step: int = 0) -> Array:
        """One map as an array (rows, columns), with NaN for NoData."""
        return backend().read(str(self.bands[kind].files[step]), 1, self.grid.whole)

    def manifest(self) -> str:
        """The text of `series.json`. It holds no path, so the folder can be moved."""
        optional: dict[str, Any] = {}
        if any(map(self.is_median, self.statistics)):
            optional["statistic"] = self.statistic
        if self.cell_average:
            optional["cell_average"] = True
        content = {
            "format_version": FORMAT_VERSION if optional else 1,
            "name": self.name,
            "grid": asdict(self.grid),
            "time_axis": asdict(self.axis),
            "period_mean": self.period_mean,
            **optional,
            **({} if self.threshold is None else {"threshold": float(self.threshold)}),
            "kinds": {kind: asdict(statistics) for kind, statistics in self.statistics.items()},
            "spans": self.spans,
        }
        return json.dumps(content, indent=1)

    def vrt_text(self, kind: str) -> str:
        """A band per step. Given each file's size, GDAL opens it only when its band is read."""
        grid = self.grid
        tile_width, tile_height = tile_size(grid)
        size = f'RasterXSize="{grid.columns}" RasterYSize="{grid.rows}"'
        area = f'xOff="0" yOff="0" xSize="{grid.columns}" ySize="{grid.rows}"'
        lines = [f'<VRTDataset rasterXSize="{grid.columns}" rasterYSize="{grid.rows}">']
        if grid.crs:
            lines.append(f"  <SRS>{escape(grid.crs, quote=False)}</SRS>")
        for key, text in self.tags(kind).items():
            lines.append(f'  <Metadata><MDI key="{key}">{text}</MDI></Metadata>')
        numbers = ", ".join(repr(float(number)) for number in grid.geotransform)
        lines.append(f"  <GeoTransform>{numbers}</GeoTransform>")
        for band, (label, file) in enumerate(zip(self.labels, self.bands[kind].files), start=1):
            lines += [
                f'  <VRTRasterBand dataType="Float32" band="{band}">',
                f"    <Description>{label}</Description>",
                f'    <Metadata><MDI key="time">{label}</MDI></Metadata>',
                f"    <NoDataValue>{NODATA!r}</NoDataValue>",
                "    <SimpleSource>",
                f'      <SourceFilename relativeToVRT="1">{file.name}</SourceFilename>',
                "      <SourceBand>1</SourceBand>",
                f'      <SourceProperties {size} DataType="Float32"'
                f' BlockXSize="{tile_width}" BlockYSize="{tile_height}"/>',
                f"      <SrcRect {area}/>",
                f"      <DstRect {area}/>",
                "    </SimpleSource>",
                "  </VRTRasterBand>",
            ]
        return "\n".join([*lines, "</VRTDataset>", ""])

    @classmethod
    def open(cls, folder: str | os.PathLike[str]) -> Series:
        """Read a folder that `krige` or `simulate` wrote."""
        try:
            content = json.loads(Path(folder, MANIFEST).read_text(encoding="utf-8-sig"))
            if content["format_version"] > FORMAT_VERSION:
                raise DataError(f'A later version wrote "{folder}". Update the plugin to open it.')
            return cls._of(Path(folder), content)
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            raise DataError(
                f'"{folder}" has no readable {MANIFEST}, so it is not a folder of kriged maps.'
            ) from None

    @classmethod
    def _of(cls, folder: Path, content: Mapping[str, Any]) -> Series:
        # A rerun deletes the files that these name, so they must not lead out of the folder.
        if not all(_KIND.fullmatch(kind) for kind in content["kinds"]):
            raise ValueError("unknown kind")
        statistics = {
            kind: Statistics(each["minimum"], each["maximum"], tuple(each["display_range"]))
            for kind, each in content["kinds"].items()
        }
        spans = [(float(start), float(end)) for start, end in content["spans"]]
        grid, axis = Grid(**content["grid"]), TimeAxis(**content["time_axis"])
        keys = ("statistic", "cell_average", "threshold")
        optional = {key: content[key] for key in keys if key in content}
        name, period_mean = content["name"], content["period_mean"]
        return cls(folder, name, grid, axis, spans, statistics, period_mean, **optional)

"""The summaries' files. They take their names only when all are whole."""

from __future__ import annotations

import json
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..files import exclusively, require_replaceable, writing_to
from ..raster.backend import NODATA, backend
from ..raster.grid import Grid, Tile
from .request import SUMMARIES, SummaryRequest

MANIFEST, DEFINITION = "summary.json", "summary.qlr"
_STAGING = ".unfinished-summary"


def file_of(folder: Path, kind: str) -> Path:
    """One map."""
    return folder / f"{kind}.tif"


def veil_of(folder: Path, kind: str) -> Path:
    """The raster with which QGIS mutes the uncertain parts of the "trend" or the "change"."""
    return file_of(folder, f"{kind}_muted")


def replaced_files(folder: Path, kinds: Sequence[str] = ()) -> list[Path]:
    """Those of an earlier summary and of these kinds, whether or not each exists."""
    earlier: list[str] = []
    with suppress(OSError, ValueError, KeyError, TypeError):
        listed = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))["kinds"]
        earlier = [kind for kind in SummaryRequest(SUMMARIES, 0.0, True).kinds if kind in listed]
    maps = [file_of(folder, kind) for kind in dict.fromkeys([*earlier, *kinds])]
    if earlier:  # what QGIS made to show them
        maps += [veil_of(folder, "trend"), veil_of(folder, "change"), folder / DEFINITION]
    return [path.with_name(path.name + side) for path in maps for side in ("", ".aux.xml", ".ovr")]


class SummaryWriter:
    """Get one from `writing_summary`."""

    def __init__(self, folder: Path, grid: Grid, tags: Mapping[str, str]) -> None:
        self._folder, self._grid, self._tags = folder, grid, tags

    def write(self, kind: str, tile: Tile, values: Array) -> None:
        """Float32 values, with NaN for NoData. The top left tile comes first."""
        path = file_of(self._folder / _STAGING, kind)
        values = np.where(np.isfinite(values), values, np.float32(NODATA))
        with writing_to(file_of(self._folder, kind)):
            if tile.row == tile.column == 0:
                backend().create(path, self._grid, tile, values, {**self._tags, "quantity": kind})
            else:
                backend().update(path, tile, values)
            # GDAL does not always report a failed write. If one more byte fits, there was none.
            with path.open("ab") as file:
                file.write(b"\0")


@contextmanager
def writing_summary(
    folder: Path, grid: Grid, kinds: Sequence[str], tags: Mapping[str, str]
) -> Iterator[SummaryWriter]:
    """If the block succeeds, its maps replace those of an earlier summary."""
    staging = folder / _STAGING
    with exclusively(folder):
        try:
            with writing_to(folder):
                staging.mkdir(exist_ok=True)
            yield SummaryWriter(folder, grid, tags)
            require_replaceable(old := replaced_files(folder, kinds))
            with writing_to(folder):
                manifest = json.dumps({**tags, "kinds": list(kinds)}, indent=1)
                (staging / MANIFEST).write_text(manifest, encoding="utf-8")
                for path in old:
                    path.unlink(missing_ok=True)
                for name in (MANIFEST, *(file_of(folder, kind).name for kind in kinds)):
                    (staging / name).replace(folder / name)
        finally:
            shutil.rmtree(staging, ignore_errors=True)

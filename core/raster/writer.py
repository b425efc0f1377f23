"""Filling an output folder safely.

Maps are made in a hidden folder inside it, and move to their final names only when all are whole.
Until then an earlier run's results stay as they were. The hidden folder is named after the data and
settings, and records each finished step, so that the same run can take up where it stopped.
"""

from __future__ import annotations

import json
import math
import shutil
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..data.crs import chosen_operations
from ..errors import DataError, LimitError
from ..files import exclusively, require_replaceable, whole_file, writing_to
from ..model.file import write_model
from ..model.model import Model
from .backend import NODATA, backend
from .grid import Grid, Tile
from .series import (
    DATES,
    LAYER_DEFINITION,
    MANIFEST,
    MODEL,
    STATIONS,
    Series,
    Statistics,
    file_name,
)

MAX_FILES = 200_000
_STAGING = ".unfinished-"
_BYTES_PER_CELL = 2.8
"""What a compressed smooth surface takes."""
_SAMPLE_SIZE = 50_000


def check_room(folder: str | Path | None, grid: Grid, files: int, filled: float = 1.0) -> int:
    """About how many bytes the maps will take. Raises `LimitError` if they cannot be written."""
    size = int(files * (grid.columns * grid.rows * filled * _BYTES_PER_CELL + 4096))
    advice = 'Raise "Pixel size", or ask for fewer steps'
    if files > MAX_FILES:
        raise LimitError(f"This would write {files:,} files; the limit is {MAX_FILES:,}. {advice}.")
    if folder is not None:
        with writing_to(folder):
            path = Path(folder).absolute()
            free = shutil.disk_usage(next(p for p in (path, *path.parents) if p.exists())).free
            free += sum(file.stat().st_size for file in path.glob(f"{_STAGING}*/*"))
        if size > free:
            raise LimitError(
                f"{files:,} maps of {grid.columns:,} × {grid.rows:,} cells need about "
                f'{size / 1e6:,.0f} MB, but "{folder}" has only {free / 1e6:,.0f} MB free. '
                f"{advice}, or choose another disk."
            )
    return size


def earlier_results(folder: Path) -> list[Path]:
    """The files that a run into `folder` takes away, whether or not each exists."""
    try:
        earlier = Series.open(folder)
    except DataError:
        return []
    paths = [path for band in earlier.bands.values() for path in (band.vrt, *band.files)]
    paths += [path.with_name(path.name + side) for path in paths for side in (".aux.xml", ".ovr")]
    return [*(folder / name for name in (LAYER_DEFINITION, DATES, STATIONS)), *paths]


@dataclass
class _Record:
    """What is known of one step: counts for the log, and each kind's extremes and some values."""

    counts: dict[str, int] = field(default_factory=dict)
    extremes: dict[str, list[float]] = field(default_factory=dict)
    samples: dict[str, list[float]] = field(default_factory=dict)


class SeriesWriter:
    """Use it in a `with` block. Different steps may be written from different threads."""

    def __init__(
        self, planned: Series, kinds: Sequence[str], fingerprint: str, resume: bool
    ) -> None:
        self._series, self._kinds, self._resume = planned, list(kinds), resume
        self._staging = planned.folder / f"{_STAGING}{fingerprint}"
        self._records: dict[int, _Record] = {}
        cells = planned.grid.columns * planned.grid.rows
        self._sample_share = _SAMPLE_SIZE / (cells * len(planned.labels) * max(1, len(kinds) / 4))
        self._operations = repr(chosen_operations())
        self.finished: set[int] = set()

    def __enter__(self) -> SeriesWriter:
        with ExitStack() as stack, writing_to(self._series.folder):
            stack.enter_context(exclusively(self._series.folder))
            require_replaceable(earlier_results(self._series.folder))
            for old in self._series.folder.glob(f"{_STAGING}*"):
                if old != self._staging or not self._resume:
                    shutil.rmtree(old, ignore_errors=True)
            self._staging.mkdir(parents=True, exist_ok=True)
            self._lock = stack.pop_all()
        for step in range(len(self._series.labels)):
            with suppress(OSError, ValueError, KeyError, TypeError):
                saved = json.loads(self._marker(step).read_text(encoding="utf-8"))
                if saved["sizes"] == self._sizes(step) and saved["operations"] == self._operations:
                    self._records[step] = _Record(**saved["record"])
                    self.finished.add(step)
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        with self._lock:
            if error is None or not self.finished:
                shutil.rmtree(self._staging, ignore_errors=True)
            for step, kind in product(set(self._records) - self.finished, self._kinds):
                with suppress(OSError):
                    self._part(kind, step).unlink()

    def _part(self, kind: str, step: int) -> Path:
        return self._staging / f"{kind}.{step}.part"

    def _marker(self, step: int) -> Path:
        return self._staging / f"{step}.done"

    def _sizes(self, step: int) -> list[int]:
        return [self._part(kind, step).stat().st_size for kind in self._kinds]

    def write(self, kind: str, step: int, tile: Tile, values: Array) -> None:
        """Write Float32 values, with NaN for NoData. A map's top left tile comes first."""
        path, label = self._part(kind, step), self._series.labels[step]
        known = np.isfinite(values)
        self._note(kind, step, values[known])
        values = np.where(known, values, np.float32(NODATA))
        with writing_to(self._series.folder / file_name(kind, label)):
            if tile.row == tile.column == 0:
                tags = {"time": label, "quantity": kind, "variable": self._series.name}
                tags.update(self._series.tags(kind))
                backend().create(path, self._series.grid, tile, values, tags)
            else:
                backend().update(path, tile, values)
            # GDAL does not always report a failed write. If one more byte fits, there was none.
            with path.open("ab") as file:
                file.write(b"\0")

    def _note(self, kind: str, step: int, values: Array) -> None:
        record = self._records.setdefault(step, _Record())
        if len(values):
            seen = [*record.extremes.get(kind, ()), float(values.min()), float(values.max())]
            record.extremes[kind] = [min(seen), max(seen)]
            count = min(len(values), math.ceil(len(values) * self._sample_share))
            picks = np.random.default_rng(step).integers(len(values), size=count)
            record.samples.setdefault(kind, []).extend(values[picks].tolist())

    def finish(self, step: int, counts: Mapping[str, int]) -> None:
        """Record that all of a step's maps are whole."""
        record = self._records[step]
        record.counts = {name: int(count) for name, count in counts.items()}
        with whole_file(self._marker(step)) as path:
            # After a change of transformations the step may be of either, so no run takes it up.
            is_mixed = repr(chosen_operations()) != self._operations
            facts = {"sizes": self._sizes(step), "operations": "" if is_mixed else self._operations}
            path.write_text(json.dumps({**facts, "record": vars(record)}))
        self.finished.add(step)

    def counts(self) -> Counter[str]:
        """The sum of the finished steps' counts."""
        return sum((Counter(record.counts) for record in self._records.values()), Counter[str]())

    def publish(self, model: Model) -> Series:
        """Replace any earlier results by this run's."""
        series = replace(self._series, statistics={k: self._statistics(k) for k in self._kinds})
        texts = {f"{kind}.vrt": series.vrt_text(kind) for kind in self._kinds}
        texts[MANIFEST] = series.manifest()
        with writing_to(series.folder):
            for name, text in texts.items():
                (self._staging / f"{name}.part").write_text(text, encoding="utf-8")
            write_model(model, self._staging / f"{MODEL}.part")
            self._set_aside_earlier_results()
            # The list comes first, so that after a kill the next run knows these files as its own.
            for name in (MANIFEST, MODEL):
                (self._staging / f"{name}.part").replace(series.folder / name)
            for kind, band in series.bands.items():
                for step, path in enumerate(band.files):
                    self._part(kind, step).replace(path)
                (self._staging / f"{kind}.vrt.part").replace(band.vrt)
        return series

    def _set_aside_earlier_results(self) -> None:
        """All of them or none: Windows will not move a file that a layer has open."""
        moved: list[tuple[Path, Path]] = []
        try:
            for path in earlier_results(self._series.folder):
                with suppress(FileNotFoundError):
                    moved.append((path, path.replace(self._staging / f"{path.name}.old")))
        except OSError:
            for path, aside in moved:
                aside.replace(path)
            raise

    def _statistics(self, kind: str) -> Statistics:
        records = [self._records[step] for step in sorted(self._records)]
        extremes = [value for record in records for value in record.extremes.get(kind, ())]
        if not extremes:
            return Statistics(None, None, (0.0, 1.0))
        values = [value for record in records for value in record.samples.get(kind, ())]
        low, high = np.quantile(values, [0.01, 0.99]).tolist()
        if low == high:
            low, high = min(extremes), max(extremes)
        return Statistics(min(extremes), max(extremes), (low, high))

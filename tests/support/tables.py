"""Text as a file that is prepared, with the result in plain Python values."""

import math
from dataclasses import dataclass

from spacetime_kriging import core


@dataclass
class Outcome:
    prepared: object
    log: str
    warnings: str

    def __getitem__(self, name):
        """A field, `x`, `y` or `time`, with None for no value."""
        if name == "time" and self.prepared.calendar:
            minutes = self.prepared.times.astype("datetime64[m]")
            return [str(time).removesuffix("T00:00") for time in minutes]
        own = {"time": self.prepared.times, "x": self.prepared.x, "y": self.prepared.y}
        cells = {**self.prepared.fields, **own}[name].tolist()
        return [None if isinstance(c, float) and math.isnan(c) else c for c in cells]

    @property
    def rejected(self):
        return {row.row: row.reason for row in self.prepared.rejected}


def prepare_text(folder, table, stations=None, **options):
    """The tables are text or bytes."""
    paths = []
    for name, content in (("table.csv", table), ("stations.csv", stations)):
        if content is not None:
            paths.append(folder / name)
            paths[-1].write_bytes(content if isinstance(content, bytes) else content.encode())
    lines, warnings = [], []
    prepared = core.prepare(
        *paths, progress=core.Progress(lines.append, warnings.append), **options
    )
    return Outcome(prepared, "\n".join(lines + warnings), "\n".join(warnings))

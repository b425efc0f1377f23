"""What the log says of an output folder before the maps are made."""

from __future__ import annotations

import re
from pathlib import Path

from ...core.errors import DataError
from ...core.progress import Progress
from ...core.raster.series import Series
from ..translation import tr
from .styles import kind_title

_MOST_NAMED = 6


def announce_replacement(
    folder: Path, variable: str, level: float | None, progress: Progress
) -> None:
    """Processing cannot ask, so it says which maps will go while there is still time to cancel."""
    try:
        earlier = Series.open(folder)
    except DataError:
        return
    maps = sum(path.exists() for band in earlier.bands.values() for path in band.files)
    if not maps:
        return
    kinds = [kind_title(earlier, kind) for kind in earlier.bands]
    named = ", ".join(kinds if len(kinds) <= _MOST_NAMED else [*kinds[:2], "…", kinds[-1]])
    message = tr(
        'On finishing, this run replaces the {0:,} maps of "{1}" in "{2}" ({3}; {4}), with their '
        "model and their layers."
    ).format(maps, earlier.name, folder, named, earlier.period)
    at_level = "" if level is None else " at .+ " + re.escape(f"{level:g}")
    if re.fullmatch(re.escape(variable) + at_level, earlier.name):
        progress.info(message)
    else:
        advice = tr("They are not of what this run maps. To keep both, use another folder.")
        progress.warn(f"{message} {advice}")

"""What the log says of an output folder before the maps are made."""

from __future__ import annotations

import re
from pathlib import Path

from ...core.errors import DataError
from ...core.progress import Progress
from ...core.raster.series import LAYER_DEFINITION, Series
from ..inputs import Inputs
from ..translation import tr
from .definition import recorded_inputs
from .layers import LEVEL
from .styles import kind_title

_MOST_NAMED = 6
_ORIGIN, _LAYER_NAME = "origin", "layer_name"


def origin_of(inputs: Inputs) -> dict[str, str | None]:
    """To be recorded with a run's inputs, so that the next can tell if its layer is another."""
    return {_ORIGIN: inputs["INPUT"].origin, _LAYER_NAME: inputs["INPUT"].name}


def announce_replacement(folder: Path, inputs: Inputs, progress: Progress) -> None:
    """Processing cannot ask, so it says which maps will go while there is still time to cancel."""
    try:
        earlier = Series.open(folder)
    except DataError:
        return
    maps = sum(path.exists() for band in earlier.bands.values() for path in band.files)
    if not (maps and inputs["INPUT"] and inputs["VALUE_FIELD"]):
        return
    kinds = [kind_title(earlier, kind) for kind in earlier.bands]
    named = ", ".join(kinds if len(kinds) <= _MOST_NAMED else [*kinds[:2], "…", kinds[-1]])
    message = tr(
        'On finishing, this run replaces the {0:,} maps of "{1}" in "{2}" ({3}; {4}), with their '
        "model and their layers."
    ).format(maps, earlier.name, folder, named, earlier.period)
    level, recorded = inputs.get(LEVEL), recorded_inputs(folder / LAYER_DEFINITION)
    at_level = "" if level is None else " at .+ " + re.escape(f"{level:g}")
    if not re.fullmatch(re.escape(inputs["VALUE_FIELD"]) + at_level, earlier.name):
        advice = tr("They are not of what this run maps. To keep both, use another folder.")
        progress.warn(f"{message} {advice}")
    elif recorded.get(_ORIGIN) not in (None, inputs["INPUT"].origin):
        advice = tr(
            'They were made from another layer or filter ("{0}"). To keep both, use another folder.'
        )
        progress.warn(f"{message} {advice.format(recorded.get(_LAYER_NAME))}")
    else:
        progress.info(message)

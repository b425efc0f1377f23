"""The whole job: from a study to the review of its network."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import Array
from ..data.columns import counted, quoted
from ..data.steps import Step
from ..errors import DataError, LimitError, SettingsError
from ..extensions import refuse_secondary
from ..progress import Progress
from ..raster.level import named_at_level
from ..raster.polygons import Polygons
from ..study import Study
from .occasions import EXACT_ROWS, choose_occasions
from .review import Brief, NetworkReview, review
from .scope import (
    MAX_CANDIDATES,
    Spots,
    candidate_cells,
    require_stations,
    stations_area,
    target_cells,
)

MAX_NEW, USUAL_NEW = 50, 5
_NO_GAIN = 1e-6


def review_of(
    study: Study,
    mask: Polygons | None,
    pixel_size: float | None,
    add: int | None,
    candidates: tuple[Array, Array] | None,
    threshold: float | None,
    progress: Progress,
) -> NetworkReview:
    """What cannot be done is refused before any model is fitted."""
    data = study.observations
    refuse_secondary(data, "The review of a network")
    require_stations(data)
    study.require_rasters()
    add = _count_of_new(add, candidates, threshold)
    area = stations_area(data) if mask is None else mask
    grid, x, y, areas = target_cells(data, area, pixel_size, progress)
    occasions = choose_occasions(data.network, study.steps, len(x))
    steps = [step for each in occasions for step in each.steps]
    targets = _usable(x, y, "cells", study, steps, progress)
    offered = None
    if add:
        visits = list(dict.fromkeys(step for each in occasions for step in each.visits))
        x, y = candidates or candidate_cells(data, area, progress)
        offered = _usable(x, y, "candidates", study, visits, progress)
        if len(offered) < add:
            progress.warn(f"There are only {counted(len(offered), 'candidate')}, so all are added.")
            add = len(offered)
    rows = "all the observations"
    if len(data.network) > EXACT_ROWS:
        rows = "the observations around that step, with every station's nearest visit"
    method = (
        f"The variance is averaged over {len(targets):,} cells of {grid.cell_size} in "
        f"the {'hull of the stations' if mask is None else 'mask'}, at {len(steps):,} of "
        f"{counted(len(study.steps), 'step')}, each kriged from {rows}."
    )
    share = 0.1 if study.model else 0.5
    kriger, _ = study.kriger(progress.part(0, share), shows_values=False)
    space = kriger.observations.space
    targets = targets.lifted(space)
    if offered is not None:
        offered = offered.lifted(space)
    name = named_at_level(data.name, study.rasters)
    brief = Brief(name, occasions, targets, areas[targets.numbers], offered, add, threshold, method)
    progress.info(method)
    found = review(kriger, brief, progress.part(share, 1))
    for caution in _cautions(found):
        progress.warn(caution)
    return found


def _cautions(found: NetworkReview) -> Iterator[str]:
    given = found.observations.stations
    if given is not None and (merged := sorted({*map(str, given)} - {"", *found.stations})):
        yield (
            f"There is no loss for {counted(len(merged), 'station')}, such as "
            f"{quoted(merged[:3])}. Stations at the same coordinates are ranked as one, under one "
            "of their names. To rank them apart, give each its own coordinates."
        )
    if needed := int(np.isnan(found.loss).sum()):
        yield (
            f"The trend cannot be determined without {counted(needed, 'station')}, whose loss "
            "therefore has no value. Choose a simpler mean."
        )
    if idle := int(np.sum(found.gain < _NO_GAIN)):
        yield (
            f"There is nothing to gain at {counted(idle, 'new site')}, as on top of a station. "
            "Add fewer, or offer other candidates."
        )


def _count_of_new(
    add: int | None, candidates: tuple[Array, Array] | None, threshold: float | None
) -> int:
    guides = {'"Threshold" (THRESHOLD)': threshold, '"Candidate sites" (CANDIDATES)': candidates}
    given = [name for name, each in guides.items() if each is not None]
    if threshold is not None and not math.isfinite(threshold):
        raise SettingsError('"Threshold" must be a finite number.')
    if candidates is not None and len(candidates[0]) > MAX_CANDIDATES:
        raise LimitError(
            f"There are {len(candidates[0]):,} candidate sites, and the limit is "
            f"{MAX_CANDIDATES:,}. Thin them out, or clear them to use a grid."
        )
    if candidates is not None and not len(candidates[0]):
        raise DataError("There are no candidates. Check the layer's filter and selection.")
    if add is None and candidates is not None:
        return min(USUAL_NEW, len(candidates[0]))
    if add is None:
        return 0 if threshold is None else USUAL_NEW
    if add not in range(MAX_NEW + 1):
        raise SettingsError(f'"Sites to add" (ADD) must be a whole number from 0 to {MAX_NEW}.')
    if given and not add:
        raise SettingsError(f'{given[0]} only guides new sites, but "Sites to add" (ADD) is 0.')
    return int(add)


def _usable(
    x: Array, y: Array, noun: str, study: Study, steps: Sequence[Step], progress: Progress
) -> Spots:
    spots = Spots.of(x, y, study.observations, study.rasters, steps, progress)
    lack = "no valid place, or lack a covariate at some step" if study.rasters else "no valid place"
    if not len(spots):
        raise DataError(f"All the {noun} have {lack}. Check the CRSs and the extents.")
    if len(spots) < len(x):
        progress.warn(
            f"{len(x) - len(spots):,} of {len(x):,} {noun} are left out: they have {lack}."
        )
    return spots

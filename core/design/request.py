"""The way in, for Processing and for the Python API."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..api import study_of_maps
from ..arrays import Array
from ..chain.settings import Mean
from ..data.columns import counted
from ..data.observations import Observations
from ..data.steps import Step
from ..errors import DataError, LimitError, SettingsError
from ..extensions import refuse_secondary
from ..kriging.neighbourhoods.settings import AUTOMATIC
from ..model.model import Model
from ..progress import LOGGED, Progress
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
_NOTICEABLE = 1e-3


def review_network(
    observations: Observations,
    *,
    add: int | None = None,
    candidates: tuple[Any, Any] | None = None,
    threshold: float | None = None,
    mask: Any = None,
    pixel_size: float | None = None,
    start: Any = None,
    end: Any = None,
    step: str | float | None = None,
    model: Model | None = None,
    mean: Mean | None = None,
    covariate_rasters: Mapping[str, str | os.PathLike[str]] | None = None,
    level: float | None = None,
    progress: Progress = LOGGED,
) -> NetworkReview:
    """Which stations would be missed least, and where `add` new ones would help most.

    The kriging variance is averaged over `mask` (a shapely geometry; by default the stations' hull)
    and the steps. New sites come from `candidates` (x and y), or else from a grid in the mask. With
    a `threshold`, they go where it is least certain whether that is exceeded. Coordinates are in
    the observations' CRS, and the other arguments are those of `krige`.

    The result has an entry for each station in `stations` (its name), `x`, `y`, `loss` (the
    relative rise in mean variance without it), `drop_order` (from 1) and `rise` (without it and
    all before it); and for each new site, in order, in `new_x`, `new_y` and `gain`.

        found = core.review_network(data, add=3)
        print(found.stations[found.drop_order.argmin()], found.new_x[0], found.new_y[0])
    """
    when = start, end, step, False
    study = study_of_maps(
        observations, mean, model, AUTOMATIC, when, covariate_rasters, level, progress
    )
    polygons = None if mask is None else Polygons.of([mask], observations.crs)
    offered = None if candidates is None else _coordinates(candidates)
    return review_of(study, polygons, pixel_size, add, offered, threshold, progress)


def _coordinates(candidates: tuple[Any, Any]) -> tuple[Array, Array]:
    try:
        x, y = np.array(candidates, dtype=float).reshape(len(candidates), -1)
    except (TypeError, ValueError):
        raise DataError("Give the candidates as (x, y): two equally long lists.") from None
    return x, y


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
        f"The variance is averaged over {len(targets):,} cells of {grid.pixel_size:g} map units in "
        f"the {'hull of the stations' if mask is None else 'mask'}, at {len(steps):,} of "
        f"{counted(len(study.steps), 'step')}, each kriged from {rows}."
    )
    share = 0.1 if study.model else 0.5
    kriger, _ = study.kriger(progress.part(0, share))
    space = kriger.observations.space
    targets, offered = targets.lifted(space), None if offered is None else offered.lifted(space)
    brief = Brief(occasions, targets, areas[targets.numbers], offered, add, threshold, method)
    progress.info(method)
    found = review(kriger, brief, progress.part(share, 1))
    if needed := int(np.isnan(found.loss).sum()):
        progress.warn(
            f"The trend cannot be determined without {counted(needed, 'station')}, whose loss "
            "therefore has no value. Choose a simpler mean."
        )
    if surprising := int(np.sum(found.loss < -_NOTICEABLE)):
        progress.info(
            f"The loss is negative for {counted(surprising, 'station')}: with censored values, "
            "the maps can look surer for not knowing one. It counts by its size in the order."
        )
    return found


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
    if add is None:
        return min(USUAL_NEW, max(len(candidates[0]), 1)) if candidates else USUAL_NEW * bool(given)
    if add not in range(MAX_NEW + 1):
        raise SettingsError(f'"Sites to add" (ADD) must be a whole number from 0 to {MAX_NEW}.')
    if given and not add:
        raise SettingsError(f'{given[0]} only guides new sites, but "Sites to add" (ADD) is 0.')
    return int(add)


def _usable(
    x: Array, y: Array, noun: str, study: Study, steps: Sequence[Step], progress: Progress
) -> Spots:
    if not len(x):
        raise DataError(f"There are no {noun}. Check the layer's filter and selection.")
    spots = Spots.of(x, y, study.observations, study.rasters, steps, progress)
    lack = "no valid place" + ", or lack a covariate at some step" * bool(study.rasters)
    if not len(spots):
        raise DataError(f"All the {noun} have {lack}. Check the CRSs and the extents.")
    if len(spots) < len(x):
        progress.warn(
            f"{len(x) - len(spots):,} of {len(x):,} {noun} are left out: they have {lack}."
        )
    return spots

"""A short name for everything that decides a run's maps, so that only the same run resumes it."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..kriging.kriger import Kriger
from ..raster.covariates import Covariate
from ..raster.polygons import Polygons


def fingerprint(
    kriger: Kriger, mask: Polygons | None, covariates: Sequence[Covariate], *settings: object
) -> str:
    """`settings` are values whose `repr` is complete."""
    digest, observations, sample = hashlib.sha256(), kriger.observations, kriger.sample
    # The code is part of it, because an update may correct a result.
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    columns = (sample.sites, sample.site_of, sample.instants, sample.values, sample.observed)
    for column in (*columns, sample.design, sample.errors, sample.repeats):
        digest.update(np.ascontiguousarray(column).tobytes())
    model = {name: value for name, value in vars(kriger.model).items() if name != "fit"}
    trend = np.ravel([sample.trend.centre, sample.trend.scale]).tolist()
    facts = [observations.name, observations.space, observations.axis, model, trend, kriger.plan]
    if mask is not None:
        facts += [mask.crs, *(shape.wkb for shape in mask.shapes)]
    facts += [(each.name, each.path, each.crs, each.info, _state(each)) for each in covariates]
    digest.update(repr([*facts, *settings]).encode(errors="backslashreplace"))
    return digest.hexdigest()[:16]


def _state(covariate: Covariate) -> object:
    """The size and time of a raster's files. One that is not in files never counts as the same."""
    with suppress(OSError):
        states = [Path(file).stat() for file in covariate.info.files]
        # A VRT of VRTs lists only the first level of its sources.
        if states and sum(file.lower().endswith(".vrt") for file in covariate.info.files) < 2:
            return [(state.st_size, state.st_mtime_ns) for state in states]
    return np.random.default_rng().random()

"""A short name for everything that decides a run's maps, so that only the same run resumes it."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..kriging.kriger import Kriger
from ..raster.covariates import Covariate
from ..raster.level import LevelCovariate
from ..raster.polygons import Polygons


def fingerprint(
    kriger: Kriger, mask: Polygons | None, covariates: Sequence[Covariate], *settings: object
) -> str:
    """`settings` are values whose `repr` is complete."""
    digest, data = hashlib.sha256(), kriger.observations
    # The code is part of it, because an update may correct a result.
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    for column in _rows(kriger):
        digest.update(np.ascontiguousarray(column).tobytes())
    facts: list[object] = [data.name, data.space, data.axis, kriger.plan]
    if mask is not None:
        facts += [mask.crs, *(shape.wkb for shape in mask.shapes)]
    facts += [_identity(each) for each in covariates]
    digest.update(repr([*facts, *settings]).encode(errors="backslashreplace"))
    return digest.hexdigest()[:16]


def _rows(kriger: Kriger) -> Iterator[Array]:
    """What the rows hold, in an order that does not depend on the input's."""
    data, sample = kriger.observations, kriger.sample
    network = data.network
    yield from (network.points.position, network.instants, network.station_of)
    columns = [each for each in (data.values, data.errors, data.below) if each is not None]
    columns += [data.covariates[name] for name in sample.mean.covariates]
    columns.append(network.row_of)
    order = np.lexsort(columns)
    yield from (column[order] for column in columns)
    yield sample.suspect  # the local variance and the censoring do not learn from those
    if sample.variables > 1:
        yield from (sample.points.position, sample.instants)
        yield from (sample.values, sample.errors, sample.design)


def _identity(covariate: Covariate) -> object:
    if isinstance(covariate, LevelCovariate):
        return covariate.name, covariate.value
    return covariate.name, covariate.path, covariate.crs, covariate.info, _state(covariate)


def _state(covariate: Covariate) -> object:
    """The size and time of a raster's files. One that is not in files never counts as the same."""
    with suppress(OSError):
        states = [Path(file).stat() for file in covariate.info.files]
        # A VRT of VRTs lists only the first level of its sources.
        if states and sum(file.lower().endswith(".vrt") for file in covariate.info.files) < 2:
            return [(state.st_size, state.st_mtime_ns) for state in states]
    return np.random.default_rng().random()

"""How many metres count as one unit of time when looking for the nearest observations."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Array
from ...chain.sample import Sample
from ...covariance.geometry import Geometry
from ...data.points import Points
from ...model.model import Model

_TRIALS = 200
_VISITS_PER_SITE = 4


def spreading_speed(sample: Sample, count: int) -> float:
    """The least speed at which `count` neighbours come from many sites.

    Where little changes with time, the nearest would be the whole series of two or three wells,
    and the map would break into patches around them.
    """
    if not sample.has_stations or len(sample.sites) < 2:
        return 0.0
    sites = int(np.clip(count // _VISITS_PER_SITE, 2, len(sample.sites)))
    reach = np.median(cKDTree(sample.sites).query(sample.sites, [sites])[0])
    return float(reach / (_VISITS_PER_SITE * sample.revisit))


def search_speed(sample: Sample, model: Model) -> float:
    """The model's own speed, or the ratio of a distance and a lag that lose equal covariance."""
    if speed := model.covariance.metric_speed():
        return speed
    extent = sample.diagonal or 1.0
    if len(sample.times) < 2:
        return extent
    gaps = np.diff(sample.times)
    distances = extent * np.geomspace(1e-5, 1, _TRIALS)
    lags = np.geomspace(np.median(gaps), gaps.sum(), _TRIALS)

    # Both start a little apart in space, so that a station's own effect does not count.
    geometry = Geometry(time_unit=model.time_unit, space=model.space)
    centre, now = sample.sites.mean(axis=0), sample.times[0]
    east = np.eye(len(centre))[0]

    def covariance(distance: Array, lag: Array) -> Array:
        there = Points(centre + distance[:, None] * east, now + lag)
        return model.covariance.between(Points(centre[None], np.array([now])), there, geometry)

    in_space = covariance(distances, np.zeros(1))
    space_loss = np.maximum.accumulate(in_space[0] - in_space)
    time_loss = np.maximum.accumulate(in_space[0] - covariance(distances[:1], lags))
    level = max(min(space_loss[-1], time_loss[-1]) / 2, time_loss[0])
    distance = distances[min(np.searchsorted(space_loss, level), _TRIALS - 1)]
    return float(distance / lags[min(np.searchsorted(time_loss, level), _TRIALS - 1)])

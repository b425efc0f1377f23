"""Classes of time lag, direction and distance, and their defaults."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices
from ..chain.sample import Sample
from ..data.points import SAME_PLACE, Points
from .settings import VariogramSettings

DEFAULT_BINS, DEFAULT_LAGS = 15, 15
"""As in gstat. Finer bins show more of the shape, on fewer pairs each."""
FEW_SITES = 30
"""Below this, a third of the diagonal, which is the custom, would leave almost no pairs."""
ROUNDING = 1e-9
"""A lag within this share of a bin's upper edge belongs to the bin, whatever the units."""


@dataclass(frozen=True)
class Bins:
    """Distance bin k is ((k - 1) * width, k * width]. Lag k is within half a step of k steps."""

    max_distance: float
    distance_bins: int
    lag_step: float
    time_lags: int
    azimuth: float | None = None
    tolerance: float = 22.5
    sectors: int = 1
    """An even number of compass directions, from the earlier point to the later, or 1."""

    @property
    def width(self) -> float:
        """Of a distance bin, in metres."""
        return self.max_distance / self.distance_bins

    @property
    def max_lag(self) -> float:
        """The far edge of the last lag class."""
        return (self.time_lags + 0.5) * self.lag_step

    @property
    def shape(self) -> tuple[int, int, int]:
        """Lags, sectors and distances."""
        return self.time_lags + 1, self.sectors, self.distance_bins + 1

    def classify(
        self, points: Points, first: Indices, second: Indices
    ) -> tuple[Indices, Array, Array, Array]:
        """Each pair's flat position in `shape`, or -1; and its lag, distance and offset."""
        offset = points.position.take(second, axis=0) - points.position.take(first, axis=0)
        distance, lag = length_of(offset), points.time[second] - points.time[first]
        place = self.place_class(offset, distance)
        steps = np.ceil(lag / self.lag_step - 0.5 - ROUNDING).astype(np.intp)
        flat = steps * self.sectors * (self.distance_bins + 1) + place
        return np.where((place >= 0) & (steps <= self.time_lags), flat, -1), lag, distance, offset

    def place_class(self, offset: Array, distance: Array) -> Indices:
        """The flat position among sectors and distances, or -1 for a pair that is left out."""
        ring = np.maximum(np.ceil(distance / self.width - ROUNDING), 1)
        ring = np.minimum(ring, self.distance_bins + 1).astype(np.intp)
        ring[distance < SAME_PLACE] = 0
        inside = ring <= self.distance_bins
        if self.azimuth is not None:
            off_line = np.abs((bearing(offset) - self.azimuth + 90) % 180 - 90)
            inside &= (off_line <= self.tolerance + ROUNDING) | (ring == 0)
        if self.sectors > 1:
            sector = np.round(bearing(offset) * self.sectors / 360).astype(np.intp) % self.sectors
            ring += sector * (ring > 0) * (self.distance_bins + 1)
        return np.where(inside, ring, -1)


def length_of(offset: Array) -> Array:
    """Of offsets (..., 2 or 3)."""
    return np.sqrt(np.einsum("...k,...k->...", offset, offset))


def bearing(offset: Array) -> Array:
    """Degrees clockwise from north of offsets (..., 2 or 3)."""
    return np.degrees(np.arctan2(offset[..., 0], offset[..., 1]))


def choose_bins(sample: Sample, settings: VariogramSettings, sectors: int = 1) -> Bins:
    """The bins asked for, with defaults that suit the data."""
    step = sample.revisit
    if settings.lag_step is not None:
        step = settings.lag_step.length_in(sample.time_unit)
    lags = settings.time_lags
    if lags is None:
        steps = round(float(np.ptp(sample.times)) / step)
        lags = min(DEFAULT_LAGS, max(steps // 2, min(steps, 4)))
    reach = sample.diagonal if len(sample.sites) < FEW_SITES else sample.diagonal / 3
    return Bins(
        settings.max_distance or reach or 1.0,
        settings.distance_bins or DEFAULT_BINS,
        step,
        lags,
        settings.azimuth,
        settings.tolerance,
        sectors,
    )

"""From map coordinates to positions in metres."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import DataError


@dataclass(frozen=True)
class Globe:
    """An ellipsoid, and the place (degrees) whose east-north-up frame holds the positions."""

    semi_major: float
    semi_minor: float
    longitude: float
    latitude: float

    def positions(self, longitude: Array, latitude: Array) -> Array:
        """Shape (..., 3). The distance between two of them is the chord."""
        turn = np.radians((longitude - self.longitude + 180.0) % 360.0 - 180.0)
        from_axis, from_equator = self._meridian_plane(np.asarray(latitude))
        centre_from_axis, centre_from_equator = self._meridian_plane(np.asarray(self.latitude))
        outward = from_axis * np.cos(turn) - centre_from_axis
        poleward = from_equator - centre_from_equator
        sine, cosine = np.sin(np.radians(self.latitude)), np.cos(np.radians(self.latitude))
        north, up = cosine * poleward - sine * outward, cosine * outward + sine * poleward
        return np.stack([from_axis * np.sin(turn), north, up], axis=-1)

    def coordinates(self, positions: Array) -> tuple[Array, Array]:
        """The longitudes and latitudes of positions, shape (count, 3)."""
        east, north, up = positions.T
        from_axis, from_equator = self._meridian_plane(np.asarray(self.latitude))
        sine, cosine = np.sin(np.radians(self.latitude)), np.cos(np.radians(self.latitude))
        outward = from_axis + cosine * up - sine * north
        poleward = from_equator + cosine * north + sine * up
        rise = np.arctan2(
            poleward * (self.semi_major / self.semi_minor) ** 2, np.hypot(east, outward)
        )
        turn = np.degrees(np.arctan2(east, outward))
        return (self.longitude + turn + 180.0) % 360.0 - 180.0, np.degrees(rise)

    def _meridian_plane(self, latitude: Array) -> tuple[Array, Array]:
        sine, cosine = np.sin(np.radians(latitude)), np.cos(np.radians(latitude))
        scale = np.hypot(self.semi_major * cosine, self.semi_minor * sine)
        return self.semi_major**2 * cosine / scale, self.semi_minor**2 * sine / scale


@dataclass(frozen=True)
class Space:
    """How distance is measured for a layer. Plain values only, so any thread may use it."""

    crs: str | None = None
    """WKT, or None for plane units without a CRS."""
    metres_per_unit: float = 1.0
    globe: Globe | None = None
    vertical: str | None = None
    """The covariate that is also a coordinate, such as a depth."""

    @property
    def on_globe(self) -> bool:
        """True if distances are chords of the ellipsoid."""
        return self.globe is not None

    @property
    def dimension(self) -> int:
        """How many axes a position has, without the vertical."""
        return 3 if self.on_globe else 2

    def positions(self, x: Array, y: Array) -> Array:
        """Coordinates in this space's CRS as positions in metres, shape (..., dimension)."""
        if self.globe is None:
            return np.stack([x, y], axis=-1) * self.metres_per_unit
        return self.globe.positions(x, y)

    def lifted(self, position: Array, columns: Mapping[str, Array]) -> Array:
        """Positions (n, q, dimension) with any vertical one from columns (n, 1, q or 1).

        A place that lacks it gets no prediction anyway, for want of the covariate.
        """
        if self.vertical is None:
            return position
        if self.vertical not in columns:
            raise DataError(
                f'The model measures distance in "{self.vertical}" too, so that must be known '
                "wherever it predicts, and the same at all times. Give the targets that field, or "
                'set "Vertical level" or "Vertical raster".'
            )
        heights = np.broadcast_to(np.nan_to_num(columns[self.vertical][:, 0]), position.shape[:-1])
        return np.concatenate([position, heights[..., None]], axis=-1)

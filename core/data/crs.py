"""Coordinate reference systems. This is the only module that uses pyproj.

pyproj 3.7 crashes when it is used twice in a thread that Qt made. So every call, and the import
itself, runs in one thread of Python's own, and only plain values come back from it.
"""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from itertools import product
from pathlib import Path
from typing import Any, Callable, TypeVar

import numpy as np

from ..arrays import Array
from ..errors import DataError, KrigingError
from .space import Globe, Space

T = TypeVar("T")

_LON_LAT = "EPSG:4326"
_WORTH_CROSSING = 30.0
"""Degrees that an extent must save by crossing the antimeridian. The whole globe does not."""


@dataclass(frozen=True)
class Reference:
    """The facts about a CRS that the rest of the code needs."""

    wkt: str
    name: str
    unit: str
    unit_size: float
    """Metres in a unit; radians if geographic."""
    geographic: bool
    web_mercator: bool
    semi_axes: tuple[float, float]

    @property
    def in_degrees(self) -> bool:
        """True for ordinary longitude and latitude."""
        return self.geographic and math.isclose(self.unit_size, math.radians(1))


@dataclass(frozen=True)
class ChosenOperation:
    """How to go between two CRSs, either way, in place of what PROJ would pick."""

    source: str
    target: str
    pipeline: str
    """A PROJ string that takes and gives x before y."""
    may_fall_back: bool = True
    """Whether PROJ's pick serves where this one gives nothing, as beyond its grid."""


_operations: tuple[ChosenOperation, ...] = ()
_data_folders: list[str] = []


def choose_operations(operations: Iterable[ChosenOperation]) -> None:
    """Use these from now on. They hold for the whole program, as QGIS's one project does."""
    global _operations
    _operations = tuple(operations)


def chosen_operations() -> tuple[ChosenOperation, ...]:
    """Those in force."""
    return _operations


def offer_data_folders(folders: Iterable[str]) -> None:
    """More places for PROJ's database and grids, after pyproj's own. Call it before any other."""
    _data_folders[:] = folders


def describe(crs: Any) -> Reference:
    """Look up an EPSG code, WKT, a PROJ string, or any object with `to_wkt`."""
    return _in_own_thread(_describe, _as_text(crs))


def transform(x: Array, y: Array, source: Any, target: Any) -> tuple[Array, Array]:
    """Coordinates in another CRS, NaN where they have none. Without a CRS, nothing changes."""
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if not source or not target or source == target or not x.size:
        return x, y
    x, y = np.broadcast_arrays(x, y)
    ends = _as_text(source), _as_text(target)
    moved = _in_own_thread(_transform_as_chosen, x.ravel(), y.ravel(), *ends, _operations)
    moved[:, ~np.isfinite(moved).all(axis=0)] = np.nan
    return moved[0].reshape(x.shape), moved[1].reshape(x.shape)


def agree(first: str, second: str, x: Array, y: Array) -> bool:
    """True if two CRSs give these points the same coordinates, whatever their names."""
    # Two descriptions of one CRS may differ by a datum shift of a metre or two.
    metre = 1 / describe(first).unit_size / (6.4e6 if describe(first).geographic else 1)
    try:
        return np.allclose(transform(x, y, first, second), (x, y), rtol=0, atol=3 * metre)
    except DataError:
        return False


def space_for(crs: Any, x: Array, y: Array) -> Space:
    """How to measure distance among finite points in `crs`.

    The result's CRS is longitude and latitude for Web Mercator, whose metres are not true ones,
    so pass coordinates through `transform` before `Space.positions`.
    """
    if not crs:
        return Space()
    reference = describe(crs)
    if not (reference.geographic or reference.web_mercator):
        return Space(reference.wkt, reference.unit_size)
    if not reference.in_degrees:
        x, y = transform(x, y, reference.wkt, _LON_LAT)
        reference = describe(_LON_LAT)
    _require_degrees(np.asarray(x), np.asarray(y), reference.name)
    return Space(reference.wkt, globe=Globe(*reference.semi_axes, *_centre(x, y)))


def worst_scale(crs: Any, x: Array, y: Array) -> float:
    """Map distance over ground distance, where a projection is least true among the points."""
    ends = [x.argmin(), x.argmax(), y.argmin(), y.argmax()]
    return _in_own_thread(_worst_scale, _as_text(crs), x[ends], y[ends])


def require_coordinates(x: Array, y: Array, crs: Any) -> None:
    """Raise `DataError` if a CRS in degrees was given to points that are not. NaN may pass."""
    if crs and describe(crs).in_degrees:
        known = np.isfinite(x) & np.isfinite(y)
        _require_degrees(x[known], y[known], describe(crs).name)


def unwrapped(longitude: Array) -> Array:
    """Longitudes from -180 to 180, or running past 180 where that keeps them together."""
    wrapped = longitude - 360.0 * np.floor((longitude + 180.0) / 360.0)
    # Subtracting 360 leaves rounding noise, which would part 350.1 from -9.9.
    wrapped = np.where(wrapped == longitude, longitude, np.round(wrapped, 12))
    ordered = np.sort(wrapped)
    gaps = np.diff(ordered)
    if not gaps.size or gaps.max() < 360.0 - np.ptp(ordered) + _WORTH_CROSSING:
        return wrapped
    return np.where(wrapped <= ordered[gaps.argmax()], wrapped + 360.0, wrapped)


def bounds(x: Array, y: Array, source: Any, target: Any) -> tuple[float, float, float, float]:
    """West, south, east and north of points in `target`, the short way round the globe."""
    x, y = transform(x, y, source, target)
    x, y = x[np.isfinite(x)], y[np.isfinite(x)]
    if not x.size:
        raise DataError("No point lies where the output CRS is defined. Choose another CRS.")
    reference = describe(target) if target else None
    if reference and reference.in_degrees:
        x = unwrapped(x)
    elif reference and reference.web_mercator:
        degree = math.radians(reference.semi_axes[0])
        x = x + 360.0 * degree * np.round((unwrapped(x / degree) - x / degree) / 360.0)
    return float(x.min()), float(y.min()), float(x.max()), float(y.max())


def _require_degrees(x: Array, y: Array, name: str) -> None:
    outside = ~((np.abs(x) <= (720 if _is_one_turn(x, y) else 360)) & (np.abs(y) <= 90))
    if not outside.any():
        return
    if np.all((np.abs(x) <= 90) & (np.abs(y) <= 360)):
        advice = "Longitude and latitude may be swapped: load the table with longitude as X."
    elif outside.mean() > 0.5:
        advice = "They look like metres or feet: assign the layer its true, projected CRS."
    else:
        advice = "Correct or remove those points."
    raise DataError(
        f"The CRS ({name}) is in degrees, but {outside.sum():,} of {outside.size:,} points are "
        f"no longitude and latitude (for example {x[outside][0]:.10g}, {y[outside][0]:.10g}). "
        + advice
    )


def _is_one_turn(x: Array, y: Array) -> bool:
    """Ocean data cut the globe at a coast, and so run from 20 to 380, or from 70 to 430."""
    sizes = np.abs(x)
    beyond = sizes > 360
    if not beyond.any() or np.ptp(x) > 360 or np.abs(y).max() > 90:
        return False
    if beyond.all():  # as the metres of a small plot may be, which are seldom negative
        return bool(sizes.max() <= 390 or y.min() < 0)
    # One mistyped longitude lies far from the others.
    return bool(beyond.mean() >= 0.05 or sizes[beyond].min() - sizes[~beyond].max() < 120)


def _centre(longitude: Array, latitude: Array) -> tuple[float, float]:
    """The mean direction from the Earth's centre. Sorted sums do not depend on row order."""
    turn, rise = np.radians(longitude), np.radians(latitude)
    parts = np.cos(rise) * np.cos(turn), np.cos(rise) * np.sin(turn), np.sin(rise)
    x, y, z = (float(np.sort(part, axis=None).sum()) for part in parts)
    angles = math.atan2(y, x), math.atan2(z, math.hypot(x, y))
    return round(math.degrees(angles[0]), 6), round(math.degrees(angles[1]), 6)


def _as_text(crs: Any) -> str:
    if hasattr(crs, "to_wkt"):
        return str(_in_own_thread(crs.to_wkt))
    return f"EPSG:{crs}" if isinstance(crs, (int, np.integer)) else str(crs)


def _in_own_thread(function: Callable[..., T], *arguments: Any) -> T:
    return _thread_of(os.getpid()).submit(function, *arguments).result()


@cache
def _thread_of(process: int) -> ThreadPoolExecutor:
    """One for each process, because a forked child does not inherit its parent's threads."""
    return ThreadPoolExecutor(1, thread_name_prefix=f"pyproj-{process}")


@cache
def _pyproj() -> Any:
    with warnings.catch_warnings():
        # In a virtual environment Debian's pyproj warns, and then finds PROJ's own data.
        warnings.filterwarnings("ignore", "Valid PROJ data directory not found")
        warnings.filterwarnings("ignore", "pyproj unable to set (PROJ )?database path")
        try:
            import pyproj
        except Exception as error:  # noqa: BLE001 - one built for another PROJ raises anything
            raise KrigingError(
                f"The library pyproj does not load ({error}). Install it, or QGIS, afresh."
            ) from None
        _add_data_folders(pyproj)
    return pyproj


def _add_data_folders(pyproj: Any) -> None:
    """Some macOS builds give pyproj no database, and QGIS keeps the grids that it downloads."""
    try:
        own = pyproj.datadir.get_data_dir().split(os.pathsep)
    except pyproj.exceptions.DataDirError:
        own = []
    more = [folder for folder in _data_folders if folder not in own and Path(folder).is_dir()]
    # pyproj looks for the database in the first folder alone.
    more.sort(key=lambda folder: not Path(folder, "proj.db").exists())
    if more and (own or Path(more[0], "proj.db").exists()):
        pyproj.datadir.set_data_dir(os.pathsep.join([*own, *more]))


def _parse(text: str) -> Any:
    try:
        return _pyproj().CRS.from_user_input(text)
    except _pyproj().exceptions.CRSError:
        raise DataError(
            f'The CRS "{text[:60]}" is not known. Give a code such as EPSG:4326, or WKT.'
        ) from None


@lru_cache(maxsize=64)
def _describe(text: str) -> Reference:
    whole = crs = _parse(text)
    while crs.is_bound or crs.is_compound:
        crs = crs.source_crs if crs.is_bound else crs.sub_crs_list[0]
    if crs.is_geocentric or len(crs.axis_info) < 2:
        raise DataError(
            f"The CRS {crs.name} has no map coordinates. "
            "Reproject the layer to a projected or geographic CRS."
        )
    method = crs.coordinate_operation.method_name if crs.coordinate_operation else ""
    axis, ellipsoid = crs.axis_info[0], crs.ellipsoid
    semi_axes = (ellipsoid.semi_major_metre, ellipsoid.semi_minor_metre) if ellipsoid else (0, 0)
    # Older definitions of Web Mercator are a plain Mercator on a sphere of WGS 84's radius.
    on_web_sphere = method.startswith("Mercator") and semi_axes == (6378137.0, 6378137.0)
    return Reference(
        wkt=whole.to_wkt(),
        name=crs.name,
        unit=axis.unit_name,
        unit_size=axis.unit_conversion_factor,
        geographic=crs.is_geographic,
        web_mercator="Pseudo Mercator" in method or "Auxiliary" in method or on_web_sphere,
        semi_axes=semi_axes,
    )


@lru_cache(maxsize=16)
def _transformer(source: str, target: str) -> Any:
    """None if the two are the same CRS."""
    if _same(source, target):
        return None
    start, end = _parse(source), _parse(target)
    try:
        return _pyproj().Transformer.from_crs(start, end, always_xy=True)
    except _pyproj().exceptions.ProjError:
        raise DataError(
            f"There is no transformation from {start.name} to {end.name}. Use one CRS for both."
        ) from None


def _transform(x: Array, y: Array, source: str, target: str) -> Array:
    transformer = _transformer(source, target)
    return np.array([x, y]) if transformer is None else _moved(transformer.transform, x, y)


def _transform_as_chosen(
    x: Array, y: Array, source: str, target: str, operations: tuple[ChosenOperation, ...]
) -> Array:
    route = _route(source, target, operations) if operations else None
    if route is None:
        return _transform(x, y, source, target)
    start, move, end, may_fall_back = route
    moved = _moved(move, *_transform(x, y, source, start))
    moved = _transform(moved[0], moved[1], end, target)
    if may_fall_back and (failed := ~np.isfinite(moved).all(axis=0)).any():
        moved[:, failed] = _transform(x[failed], y[failed], source, target)
    return moved


@lru_cache(maxsize=16)
def _route(
    source: str, target: str, operations: tuple[ChosenOperation, ...]
) -> tuple[str, Callable[..., Any], str, bool] | None:
    """The chosen operation's first CRS, function and last CRS, and whether it may fall back."""
    ways = [(each.source, each.target, "FORWARD", each) for each in operations]
    ways += [(each.target, each.source, "INVERSE", each) for each in operations]
    for fits, (start, end, direction, operation) in product((_same, _stands_for), ways):
        if fits(source, start) and fits(target, end) and not _same(source, target):
            try:
                transformer = _pyproj().Transformer.from_pipeline(operation.pipeline)
            except _pyproj().exceptions.ProjError:
                raise DataError(
                    f"The project's transformation between {_parse(start).name} and "
                    f"{_parse(end).name} cannot be used. Install the grid that it needs, or choose "
                    "another in Project › Properties › Transformations."
                ) from None
            move = partial(transformer.transform, direction=direction)
            return start, move, end, operation.may_fall_back
    return None


def _same(first: str, second: str) -> bool:
    return bool(_parse(first).equals(_parse(second), ignore_axis_order=True))


def _stands_for(used: str, chosen: str) -> bool:
    """Points that came in Web Mercator are held as longitude and latitude."""
    return _same(used, chosen) or (_same(used, _LON_LAT) and _same(chosen, "EPSG:3857"))


def _moved(move: Callable[..., Any], x: Array, y: Array) -> Array:
    # pyproj takes a one-element array for a number, which recent numpy deprecates.
    columns = (x.tolist(), y.tolist()) if x.size == 1 else (x, y)
    return np.array(move(*columns))


def _worst_scale(text: str, x: Array, y: Array) -> float:
    """1 for a CRS that is not tied to the Earth."""
    if not _parse(text).is_projected:
        return 1.0
    try:
        projection = _pyproj().Proj(_parse(text))
        factors = projection.get_factors(*projection(x, y, inverse=True))
    except _pyproj().exceptions.ProjError:
        return 1.0
    scales = np.array([*factors.tissot_semimajor, *factors.tissot_semiminor, 1.0])
    scales = scales[np.isfinite(scales) & (scales > 0)]
    return float(scales[np.abs(np.log(scales)).argmax()])

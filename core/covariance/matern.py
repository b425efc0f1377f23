"""The Matérn correlation, many times faster than the Bessel function that defines it."""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from scipy import special

from ..arrays import Array, chunks
from ..linear import product

MAX_SMOOTHNESS = 50.0

# The table splits each power of two into equal intervals, so the leading bits of a float are its
# row number and no logarithm is needed. Each row is a cubic, good to about 1e-12.
_ROW_BITS = 8
_SHIFT = 52 - _ROW_BITS
_SMALLEST, _LARGEST = 2.0**-14, 2.0**8
_ROW_BEFORE_FIRST = (int(np.float64(_SMALLEST).view(np.int64)) >> _SHIFT) - 1
_ROWS = round(math.log2(_LARGEST / _SMALLEST)) << _ROW_BITS
_NODES, _OCTAVE_NODES = chebpts1(4), chebpts1(22)
_WORTH_A_TABLE = 1500
"""Values. For fewer, making the table would take longer than the Bessel function."""
_CACHE_SIZED = 16384
"""Values that are looked up at once, so that they stay in the processor's cache."""


def matern(r: Array, smoothness: float) -> Array:
    """M(r) = 2^(1 - nu) / Gamma(nu) * r^nu * K_nu(r), with M(0) = 1."""
    r = np.asarray(r, dtype=float)
    if smoothness == 0.5:
        return np.exp(-r)
    if smoothness == 1.5:
        return (1 + r) * np.exp(-r)
    if smoothness == 2.5:
        return (1 + r * (1 + r / 3)) * np.exp(-r)
    if r.size < _WORTH_A_TABLE:
        return _from_bessel(r, smoothness)
    flat, values = r.ravel(), np.empty(r.size)
    for piece in chunks(r.size, _CACHE_SIZED):
        _look_up(flat[piece], smoothness, values[piece])
    return values.reshape(r.shape)


def _from_bessel(r: Array, nu: float) -> Array:
    # K overflows near zero, but only where the correlation is 1 to the last digit.
    floor = 2 * math.exp(max((math.lgamma(nu) - 690) / nu, -690))
    safe = np.clip(r, floor, 1e3)
    values = 2 / math.gamma(max(nu, 1e-300)) * (safe / 2) ** nu * special.kv(nu, safe)
    return np.where(r <= floor, 1.0, np.minimum(values, 1.0))


def _look_up(r: Array, nu: float, out: Array) -> None:
    row = r.view(np.int64) >> _SHIFT
    row -= _ROW_BEFORE_FIRST
    highest, *lower = _table(nu)
    highest.take(row, mode="clip", out=out)
    for coefficients in lower:
        out *= r
        out += coefficients.take(row, mode="clip")
    if r.min() < _SMALLEST:
        tiny = (r > 0) & (r < _SMALLEST)
        out[tiny] = _from_bessel(r[tiny], nu)


@functools.cache
def _within_octave() -> Array:
    """Interpolates from an octave's own nodes to those of its rows."""
    points = (2 * np.arange(1 << _ROW_BITS) + 1 + _NODES[:, None]) / (1 << _ROW_BITS) - 1
    degree = len(_OCTAVE_NODES) - 1
    return np.linalg.solve(
        chebvander(_OCTAVE_NODES, degree).T, chebvander(points.ravel(), degree).T
    )


def _at_nodes(nu: float) -> Array:
    """Shape (4, rows). The logarithm is so smooth that a few values an octave fix it."""
    starts = _SMALLEST * 2.0 ** np.arange(_ROWS >> _ROW_BITS)
    logs = np.log(np.maximum(_from_bessel(starts[:, None] * (_OCTAVE_NODES + 3) / 2, nu), 1e-300))
    by_octave = np.exp(product(logs, _within_octave())).reshape(len(starts), len(_NODES), -1)
    return by_octave.swapaxes(0, 1).reshape(len(_NODES), -1)


@functools.lru_cache(maxsize=16)
def _table(nu: float) -> tuple[Array, ...]:
    """The coefficients of r^3 down to r^0. The first row gives 1 and the last gives 0."""
    edges = ((np.arange(_ROWS + 1) + _ROW_BEFORE_FIRST + 1).astype(np.int64) << _SHIFT).view(float)
    middle, half = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    samples = _at_nodes(nu)
    a, b, c, d = np.linalg.inv(np.vander(_NODES)) @ samples / half ** np.arange(3, -1, -1)[:, None]
    about_zero = (
        a,
        b - 3 * a * middle,
        c - middle * (2 * b - 3 * a * middle),
        d - middle * (c - middle * (b - a * middle)),
    )
    return tuple(np.r_[first, rows, 0.0] for first, rows in zip((0, 0, 0, 1.0), about_zero))

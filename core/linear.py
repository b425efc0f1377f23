"""Large matrix products and factorisations, by scipy's BLAS and LAPACK.

numpy may have been built without them, as it is in OSGeo4W, and scipy's Python wrappers hold the
GIL. So the routines are called at the addresses that scipy publishes for compiled code.
Fortran sees each of our row-major matrices as its transpose: "U" there is our lower triangle.
"""

from __future__ import annotations

import ctypes
import sys
import timeit
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import blas, cython_blas, cython_lapack, lapack

from .arrays import Array

_SMALL = 20_000
"""Multiplications that even a plain loop does in the time that it takes to call the BLAS."""
_BRIEF = 120
"""So few rows are factorised too quickly for another thread to gain by it."""
_QR_BLOCK = 32
_INVERTED_WHOLE = 80
"""Rows up to which a triangle is left to LAPACK, and not inverted by halves."""
# Its low half comes first, so this serves builds with 32-bit and with 64-bit integers.
_INTEGER = ctypes.c_int64 if sys.byteorder == "little" else ctypes.c_int32


@cache
def _routine(name: str) -> Any:
    capsule = cython_blas.__pyx_capi__.get(name) or cython_lapack.__pyx_capi__[name]
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
    address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    signature = name_of(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    address = address_of(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, signature)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * signature.count(b"*"))(address)


def _call(name: str, *arguments: bytes | int | float | Array) -> None:
    """Fortran takes every argument by reference."""
    _routine(name)(*map(_reference, arguments))


def _reference(value: bytes | int | float | Array) -> Any:
    if isinstance(value, np.ndarray):
        return value.__array_interface__["data"][0]  # `.ctypes` imports, which QGIS makes slow
    if isinstance(value, bytes):
        return value
    return ctypes.byref(_INTEGER(value) if isinstance(value, int) else ctypes.c_double(value))


def _checked(name: str, *arguments: bytes | int | float | Array) -> None:
    status = np.zeros(1, dtype=np.int64)
    _call(name, *arguments, status)
    if status[0]:
        raise np.linalg.LinAlgError(f"{name} failed")


def _operand(matrix: Array) -> tuple[Array, bytes, int]:
    """The matrix, copied only if the BLAS cannot read it; whether it is transposed; its pitch."""
    if matrix.dtype == np.float64 and matrix.flags.aligned:
        for flag, view in ((b"N", matrix), (b"T", matrix.T)):
            pitch, step = view.strides
            if step == 8 and pitch % 8 == 0 and pitch >= 8 * view.shape[1]:
                return matrix, flag, pitch // 8
    return np.array(matrix, dtype=float, order="C"), b"N", matrix.shape[1]


def _square(matrix: Array) -> Array:
    """A copy that LAPACK may overwrite."""
    if matrix.shape != (len(matrix),) * 2:
        raise ValueError(f"A matrix of shape {matrix.shape} is not square.")
    return np.array(matrix, dtype=float, order="C")


def product(left: Array, right: Array) -> Array:
    """left @ right, for two matrices, or a matrix and a vector."""
    if right.ndim == 1:
        return product(left, right[:, None])[:, 0]
    (rows, inner), columns = left.shape, right.shape[1]
    if rows * inner * columns < _SMALL or len(right) != inner:
        return left @ right
    (a, turn_a, pitch_a), (b, turn_b, pitch_b) = _operand(left), _operand(right)
    out = np.empty((rows, columns))
    if columns == 1:
        vector = np.ascontiguousarray(b)
        turn, shape = (b"T", (inner, rows)) if turn_a == b"N" else (b"N", (rows, inner))
        _call("dgemv", turn, *shape, 1.0, a, pitch_a, vector, 1, 0.0, out, 1)
        return out
    sizes = columns, rows, inner
    _call("dgemm", turn_b, turn_a, *sizes, 1.0, b, pitch_b, a, pitch_a, 0.0, out, columns)
    return out


def lower_product(lower: Array, right: Array) -> Array:
    """lower @ right for a lower triangular matrix, in half the time."""
    size, columns = right.shape
    if size * size * columns < _SMALL or lower.shape != (size, size):
        return lower @ right
    a, turn, pitch = _operand(lower)
    out = np.array(right, dtype=float, order="C")
    part = b"U" if turn == b"N" else b"L"
    _call("dtrmm", b"R", part, turn, b"N", columns, size, 1.0, a, pitch, out, columns)
    return out


def lower_factor(matrix: Array) -> Array:
    """The Cholesky factor of a symmetric matrix. Raises `np.linalg.LinAlgError` if it has none."""
    # LAPACK is quicker on its own lower triangle, so the result is a transposed view.
    upper, size = _square(matrix), len(matrix)
    if size:
        _checked("dpotrf", b"L", size, upper, size)
    if size > 1:
        _call("dlaset", b"U", size - 1, size - 1, 0.0, 0.0, upper[1:], size)
    if not np.isfinite(upper.diagonal()).all():
        raise np.linalg.LinAlgError("The matrix is not finite.")
    return upper.T


def invert_lower(lower: Array) -> Array:
    """The inverse of a lower triangular matrix."""
    return _inverted(_square(lower.T)).T


def whitener_of(matrix: Array) -> Array:
    """inverse(L), where L L' is the symmetric matrix. It fails as `lower_factor` does."""
    if not 0 < len(matrix) <= _BRIEF:
        return _inverted(lower_factor(matrix).T).T
    lower, failed = lapack.dpotrf(matrix.T, lower=True)
    if failed or not np.isfinite(lower[-1, -1]):
        raise np.linalg.LinAlgError("The matrix is not positive definite.")
    return np.asarray(lapack.dtrtri(lower, lower=True, overwrite_c=True)[0])


def _inverted(upper: Array) -> Array:
    """In place, and by halves, which takes half as long as LAPACK's own way."""
    size, pitch = len(upper), upper.strides[0] // 8
    if size > _INVERTED_WHOLE:
        half = size // 2
        first, last, corner = upper[:half, :half], upper[half:, half:], upper[:half, half:]
        for side, sign, part in ((b"R", 1.0, first), (b"L", -1.0, last)):
            factor = sign, _inverted(part), pitch
            _call("dtrmm", side, b"L", b"N", b"N", size - half, half, *factor, corner, pitch)
    elif size:
        _checked("dtrtri", b"L", b"N", size, upper, pitch)
    return upper


def half_gram(lower: Array, first: int = 0) -> Array:
    """The lower triangle of R.T @ R, for a lower triangular matrix's rows R from `first` on."""
    upper = _square(lower.T)
    upper[:, :first] = 0.0
    if size := len(upper):
        _checked("dlauum", b"L", size, upper, size)
    return upper.T


def precision_of(whitener: Array) -> Array:
    """whitener.T @ whitener, the inverse of the matrix that it whitens."""
    half = half_gram(whitener)
    half[np.diag_indices(len(half))] /= 2
    return half.T + half


def lower_root(tall: Array) -> Array:
    """A square lower triangular R with R.T @ R = tall.T @ tall."""
    rows, columns = tall.shape
    # QR gives an upper triangle, so the columns are reversed before it and after it.
    turned = np.array(tall[:, ::-1], dtype=float, order="F")
    upper = np.zeros((columns, columns))
    if block := min(rows, columns, _QR_BLOCK):
        reflectors, work = np.empty((2, columns, block))
        _checked("dgeqrt", rows, columns, block, turned, rows, reflectors, block, work)
    upper[:rows] = np.triu(turned[:columns])
    return np.ascontiguousarray(upper[::-1, ::-1])


def eigenpairs(symmetric: Array) -> tuple[Array, Array]:
    """The eigenvalues in rising order, and the eigenvectors as columns."""
    vectors, size = _square(symmetric), len(symmetric)
    values, work = np.empty(size), np.empty(1 + 6 * size + 2 * size**2)
    counts = np.empty(3 + 5 * size, dtype=np.int64)
    space = work, len(work), counts, len(counts)
    _checked("dsyevd", b"V", b"U", size, vectors, max(size, 1), values, *space)
    return values, vectors.T


@cache
def numpy_is_slow() -> bool:
    """True if its products are plain loops. Then its stacks of matrices are slow too."""
    matrix = np.ones((64, 64))
    own, other = (
        min(timeit.repeat(work, number=1, repeat=7))
        for work in (lambda: matrix @ matrix, lambda: blas.dgemm(1.0, matrix.T, matrix.T))
    )
    return own > 3 * other

"""Keeping the BLAS to one thread while our own threads run, so that the two do not fight.

QGIS does not ship threadpoolctl, so the usual libraries are asked directly.
"""

from __future__ import annotations

import ctypes
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module
from itertools import product
from pathlib import Path
from typing import Callable

_USERS = ("numpy.linalg._umath_linalg", "scipy.linalg.cython_blas")
"""Compiled modules that link to a BLAS. numpy and scipy may each bring their own."""
_SYMBOLS = [
    *(
        f"{prefix}openblas_{{}}_num_threads{suffix}"
        for prefix, suffix in product(("", "scipy_"), ("", "64_"))
    ),
    "bli_thread_{}_num_threads",
]
_PAIRS = [
    *((symbol.format("get"), symbol.format("set")) for symbol in _SYMBOLS),
    ("MKL_Get_Max_Threads", "MKL_Set_Num_Threads"),
]
_WINDOWS_NAMES = ("openblas.dll", "libopenblas.dll", "mkl_rt.dll", "mkl_rt.2.dll")


@dataclass(frozen=True)
class Library:
    """The two calls of one loaded BLAS."""

    threads: Callable[[], int]
    set_threads: Callable[[int], None]


def loaded_libraries() -> list[Library]:
    """A BLAS without such calls is left out, like Apple's, which shares the cores well itself."""
    found: dict[int | None, Library] = {}
    for handle in _handles():
        for names in _PAIRS:
            with suppress(AttributeError):
                get, put = (getattr(handle, name) for name in names)
                found[ctypes.cast(get, ctypes.c_void_p).value] = Library(get, put)
    return list(found.values())


def _handles() -> Iterator[ctypes.CDLL]:
    """Of libraries that are loaded already."""
    for name in _USERS:
        with suppress(ImportError, OSError):
            path = Path(import_module(name).__file__ or "")
            if sys.platform != "win32":
                # A look-up in a module goes on to the libraries that it needs.
                yield ctypes.CDLL(str(path))
                continue
            package = path.parents[1]
            bundled = [*package.glob(".libs/*.dll"), *package.parent.glob(f"{package.name}.libs/*")]
            look_up = ctypes.WinDLL("kernel32").GetModuleHandleW
            look_up.restype = ctypes.c_void_p
            for file in (*_WINDOWS_NAMES, *(each.name for each in bundled)):
                if handle := look_up(file):
                    yield ctypes.CDLL(file, handle=handle)


class BlasThreads:
    """The limit holds from the first user's entry to the last one's exit."""

    def __init__(self, libraries: Sequence[Library]) -> None:
        self._libraries = libraries
        self._lock = threading.RLock()  # the garbage collector may end a block at any point
        self._users = 0
        self._before: list[int] = []

    @contextmanager
    def single_threaded(self) -> Iterator[None]:
        """Holds every library to one thread. Blocks may nest, and may overlap across threads."""
        with self._lock:
            self._users += 1
            if self._users == 1:
                self._before = [library.threads() for library in self._libraries]
                self._set([1] * len(self._libraries))
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if self._users == 0:
                    self._set(self._before)

    def _set(self, counts: Sequence[int]) -> None:
        for library, count in zip(self._libraries, counts):
            library.set_threads(count)


# Made now, as the plugin loads: looking for the BLAS later would deadlock with any other thread
# that happened to be importing a compiled module.
single_threaded_blas = BlasThreads(loaded_libraries()).single_threaded

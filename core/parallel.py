"""Running independent tasks on threads, or on any executor, in bounded memory."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from importlib import import_module
from typing import Any, Callable, TypeVar

from .progress import POLL_SECONDS, Progress

T = TypeVar("T")
R = TypeVar("R")

_MOST_THREADS = 8
"""Beyond this, the GIL and the writer limit the speed, while each thread still costs memory."""


def thread_count() -> int:
    """How many threads to compute on."""
    affinity = getattr(os, "sched_getaffinity", None)
    return min(len(affinity(0)) if affinity else os.cpu_count() or 1, _MOST_THREADS)


def ordered_results(
    executor: Executor, work: Callable[[T], R], tasks: Iterable[T], ahead: int, progress: Progress
) -> Iterator[R]:
    """`work(task)` for each task in order, with at most `ahead` tasks started but not yet used."""
    pending: deque[Future[R]] = deque()

    def oldest() -> R:
        progress.check()
        while not wait([pending[0]], POLL_SECONDS).done:
            progress.check()
        return pending.popleft().result()

    try:
        for task in tasks:
            pending.append(executor.submit(work, task))
            if len(pending) >= ahead:
                yield oldest()
        while pending:
            yield oldest()
    finally:
        for future in pending:
            future.cancel()


def thread_map(
    work: Callable[[T], R], tasks: Iterable[T], progress: Progress
) -> Generator[R, None, None]:
    """`work(task)` for each task in order, on all cores. Cancelling abandons running tasks."""
    executor = ThreadPoolExecutor(thread_count())
    try:
        with single_threaded_blas():
            yield from ordered_results(executor, work, tasks, thread_count() + 2, progress)
    finally:
        executor.shutdown(wait=False)


class _BlasThreads:
    """Keeps the BLAS to one thread while any of our pools runs, so that they do not compete."""

    def __init__(self, controller: Any) -> None:
        self._controller = controller
        self._lock = threading.Lock()
        self._users = 0
        self._limit: Any = None

    @contextmanager
    def single_threaded(self) -> Iterator[None]:
        with self._lock:
            self._users += 1
            if self._users == 1 and self._controller is not None:
                self._limit = self._controller.limit(limits=1, user_api="blas")
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if self._users == 0 and self._limit is not None:
                    self._limit.restore_original_limits()


def _controller() -> Any:
    try:
        from threadpoolctl import ThreadpoolController
    except ImportError:
        return None
    import_module("scipy.linalg")  # it may bring a BLAS of its own
    return ThreadpoolController()


# Made now, as the plugin loads: looking for the BLAS later would deadlock with any other thread
# that happened to be importing a compiled module.
single_threaded_blas = _BlasThreads(_controller()).single_threaded

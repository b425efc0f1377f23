"""Running independent tasks on threads, or on any executor, in bounded memory."""

from __future__ import annotations

import math
import os
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from typing import Callable, TypeVar

from .arrays import chunks
from .blas import single_threaded_blas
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
    executor: Executor,
    work: Callable[[T], R],
    tasks: Iterable[T],
    ahead: int,
    progress: Progress,
    renewed: Callable[[Future[R]], Future[R]] | None = None,
) -> Iterator[R]:
    """`work(task)` for each task in order, with at most `ahead` tasks started but not yet used.

    During a wait, `renewed` may replace the future of a task that is stuck.
    """
    pending: deque[Future[R]] = deque()  # not the tasks, which can be large

    def oldest() -> R:
        progress.check()
        while not wait([pending[0]], POLL_SECONDS).done:
            progress.check()
            if renewed is not None:
                for number in range(len(pending)):
                    pending[number] = renewed(pending[number])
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


def in_parts(work: Callable[[int], R], count: int, progress: Progress, threads: bool) -> list[R]:
    """`work(number)` for many brief tasks. With `threads`, each thread takes a run of them."""

    def run(part: slice) -> list[R]:
        found = []
        for number in range(count)[part]:
            progress.check()
            found.append(work(number))
        return found

    if not threads or count < 2:
        return run(slice(None))
    parts = chunks(count, math.ceil(count / (2 * thread_count())))
    return [each for found in thread_map(run, parts, progress) for each in found]

"""Where tiles are computed: this machine's threads, any executor, or a Dask cluster."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Callable, TypeVar

from ..errors import KrigingError, SettingsError
from ..parallel import ordered_results, thread_count, thread_map
from ..progress import SILENT, Progress
from .cluster import cluster_at

C = TypeVar("C")
T = TypeVar("T")
R = TypeVar("R")


@dataclass(frozen=True)
class Workers:
    """Without an executor, threads."""

    executor: Executor | None = None
    capacity: int = 0
    renewed: Callable[[Future[Any]], Future[Any]] | None = None

    def progress_for_tasks(self, progress: Progress) -> Progress:
        """Only threads can see the caller's cancel button. Other tasks are dropped unstarted."""
        return progress.quiet() if self.executor is None else SILENT

    def map(
        self, work: Callable[[tuple[C, T]], R], tasks: Iterable[tuple[C, T]], progress: Progress
    ) -> Iterator[R]:
        """`work(task)` for each task, in order. Tasks in a row may share their first part."""
        if self.executor is None:
            return thread_map(work, tasks, progress)
        ahead = 2 * self.capacity + 1
        return ordered_results(self.executor, work, tasks, ahead, progress, self.renewed)


@contextmanager
def workers_for(
    executor: Executor | None, scheduler: str | None, progress: Progress
) -> Iterator[Workers]:
    """The workers of a Dask scheduler's address, or of an executor, or else threads."""
    if scheduler and executor is not None:
        raise SettingsError("Give an executor or a scheduler's address, not both.")
    try:
        if scheduler:
            with cluster_at(scheduler, progress) as cluster:
                yield Workers(cluster, cluster.threads, cluster.renewed)
        else:
            yield Workers(executor, getattr(executor, "_max_workers", 4 * thread_count()))
    except (BrokenExecutor, CancelledError) as error:
        raise KrigingError(
            f"The workers stopped before the maps were done ({str(error) or type(error).__name__})."
            " Each needs enough memory, and this version of spacetime_kriging. Run again to keep "
            "the finished steps."
        ) from None

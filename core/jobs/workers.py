"""Where tiles are computed: this machine's threads, any executor, or a Dask cluster."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Callable, TypeVar

from ..errors import KrigingError, SettingsError
from ..parallel import ordered_results, thread_count, thread_map
from ..progress import SILENT, Progress

T = TypeVar("T")
R = TypeVar("R")

CONNECT_SECONDS = 5


def _itself(value: T) -> T:
    return value


@dataclass(frozen=True)
class Workers:
    """Without an executor, threads."""

    executor: Executor | None = None
    capacity: int = 0
    share: Callable[[Any], Any] = _itself
    """Turns a value that many tasks need into whatever stands for it in a task."""

    def progress_for_tasks(self, progress: Progress) -> Progress:
        """Only threads can see the caller's cancel button. Other tasks are dropped unstarted."""
        return progress.quiet() if self.executor is None else SILENT

    def map(self, work: Callable[[T], R], tasks: Iterable[T], progress: Progress) -> Iterator[R]:
        """`work(task)` for each task, in order."""
        if self.executor is None:
            return thread_map(work, tasks, progress)
        return ordered_results(self.executor, work, tasks, 2 * self.capacity + 1, progress)


@contextmanager
def workers_for(
    executor: Executor | None, scheduler: str | None, progress: Progress
) -> Iterator[Workers]:
    """The workers of a Dask scheduler's address, or of an executor, or else threads."""
    if scheduler and executor is not None:
        raise SettingsError("Give an executor or a scheduler's address, not both.")
    try:
        if scheduler:
            with _cluster(scheduler, progress) as workers:
                yield workers
        else:
            yield Workers(executor, getattr(executor, "_max_workers", 4 * thread_count()))
    except (BrokenExecutor, CancelledError) as error:
        raise _lost(error) from None


def _lost(error: BaseException) -> KrigingError:
    return KrigingError(
        f"The workers stopped before the maps were done ({error or type(error).__name__}). Each "
        "needs this version of spacetime_kriging installed. Run again to keep the finished steps."
    )


@contextmanager
def _cluster(address: str, progress: Progress) -> Iterator[Workers]:
    try:
        import distributed
    except ImportError:
        raise SettingsError(
            'A scheduler needs the Python package "distributed" (Dask). '
            'Install it, or clear "Dask scheduler" to use this machine.'
        ) from None

    def connect() -> Any:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)

    try:
        client = progress.wait_for(connect)
    except (OSError, ValueError, RuntimeError) as error:
        raise SettingsError(
            f'The Dask scheduler at "{address}" cannot be reached ({error}). Check that it is '
            'running, or clear "Dask scheduler" to use this machine.'
        ) from None
    with client:
        threads = client.nthreads()
        if not threads:
            raise SettingsError(f'The Dask scheduler at "{address}" has no workers. Start some.')
        progress.info(f"Dask cluster: {len(threads)} workers, {sum(threads.values())} threads.")
        try:
            # Submitted rather than scattered: the scheduler can then resend it if a worker dies.
            yield Workers(
                client.get_executor(pure=False),
                sum(threads.values()),
                lambda value: client.submit(_itself, value, pure=False),
            )
        except (distributed.KilledWorker, ImportError, RuntimeError, OSError) as error:
            raise _lost(error) from None

"""A Dask cluster as an executor that outlives the death of a worker."""

from __future__ import annotations

import asyncio
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, Callable, TypeVar
from weakref import WeakKeyDictionary

from ..errors import SettingsError
from ..progress import Progress

T = TypeVar("T")
R = TypeVar("R")

CONNECT_SECONDS = 5
_MOST_STARTS = 4
"""Of one task, which may itself be what kills the workers."""


def _itself(value: T) -> T:
    return value


@dataclass(frozen=True, eq=False)
class _Sent:
    """What it takes to start a task again. `task` and `copy` are Dask's futures."""

    work: Callable[..., Any]
    pair: tuple[Any, Any]
    starts: int
    task: Any
    copy: Any


class Cluster(Executor):
    """Its tasks are pairs. The first part is large and common to many, so it travels once."""

    def __init__(self, client: Any, threads: int) -> None:
        self.threads = threads
        self._client = client
        self._common: Any = None
        self._copy: Any = None
        self._sent: WeakKeyDictionary[Future[Any], _Sent] = WeakKeyDictionary()

    def submit(self, work: Callable[..., R], /, *arguments: Any, **named: Any) -> Future[R]:
        """Start `work(pair)`."""
        [pair] = arguments
        return self._start(partial(work, **named), pair, 1)

    def renewed(self, future: Future[R]) -> Future[R]:
        """The same future, or a new one if the task's common part died with a worker.

        Dask means to make the part again. But a worker that was just fetching it can forget that
        order, and the task then waits for ever.
        """
        sent = self._sent[future]
        if future.done() or sent.copy.status != "lost":
            return future
        if sent.starts == _MOST_STARTS:
            raise BrokenExecutor(f"a task was lost {sent.starts} times")
        sent.task.cancel()
        return self._start(sent.work, sent.pair, sent.starts + 1)

    def _start(self, work: Callable[..., R], pair: tuple[Any, Any], starts: int) -> Future[R]:
        client, (common, own) = self._client, pair
        if common is not self._common or self._copy.status == "lost":
            self._common, self._copy = common, client.submit(_itself, common, pure=False)
        task = client.submit(work, (self._copy, own), pure=False)

        # Dask's own executor takes a result for an error if its worker dies while it is on its way.
        async def fetched() -> Any:
            return await task

        future: Future[R] = asyncio.run_coroutine_threadsafe(fetched(), client.loop.asyncio_loop)
        self._sent[future] = _Sent(work, pair, starts, task, self._copy)
        return future


@contextmanager
def cluster_at(address: str, progress: Progress) -> Iterator[Cluster]:
    """Connect to a scheduler. If its workers fail, the block raises `BrokenExecutor`."""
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
            yield Cluster(client, sum(threads.values()))
        except (distributed.KilledWorker, ImportError, RuntimeError, OSError) as error:
            raise BrokenExecutor(str(error) or type(error).__name__) from None

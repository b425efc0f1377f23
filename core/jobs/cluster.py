"""A Dask cluster as an executor that outlives the death of a worker."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager
from typing import Any, Callable, TypeVar
from weakref import WeakKeyDictionary

from ..errors import SettingsError
from ..progress import Progress

T = TypeVar("T")
R = TypeVar("R")

CONNECT_SECONDS = 5


def _itself(value: T) -> T:
    return value


class Cluster(Executor):
    """Its tasks are pairs. The first part is large and common to many, so it travels once."""

    def __init__(self, client: Any, threads: int) -> None:
        self.threads = threads
        self._client, self._executor = client, client.get_executor(pure=False)
        self._common: Any = None
        self._copy: Any = None
        self._copies: WeakKeyDictionary[Future[Any], Any] = WeakKeyDictionary()

    def submit(self, work: Callable[..., R], /, *arguments: Any, **named: Any) -> Future[R]:
        """Start `work(pair)`."""
        [(common, own)] = arguments
        if common is not self._common or self._copy.status == "lost":
            self._common, self._copy = common, self._client.submit(_itself, common, pure=False)
        future: Future[R] = self._executor.submit(work, (self._copy, own), **named)
        self._copies[future] = self._copy
        return future

    def is_stranded(self, future: Future[Any]) -> bool:
        """True if the task's common part died with a worker, so that it must be sent afresh.

        Dask means to make the part again. But a worker that was just fetching it can forget that
        order, and the task then waits for ever.
        """
        return bool(self._copies[future].status == "lost")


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

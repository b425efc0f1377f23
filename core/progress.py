"""The one channel for progress, log messages and cancelling."""

from __future__ import annotations

import logging
import threading
from concurrent.futures import Future, wait
from dataclasses import dataclass, replace
from typing import Callable, TypeVar

from .errors import Cancelled

T = TypeVar("T")

POLL_SECONDS = 0.1
_log = logging.getLogger("spacetime_kriging")


def _ignore(_: object) -> None:
    return None


def _never() -> bool:
    return False


@dataclass(frozen=True)
class Progress:
    """Callbacks of a running job. By default, messages go to the `spacetime_kriging` logger.

    Args:
        info: Takes each message on what was found or chosen.
        warn: Takes each warning.
        on_fraction: Takes the share of the job that is done, from 0 to 1.
        is_cancelled: Returns True to stop the job, which then raises `Cancelled`. It is called
            from worker threads too; the others only from the caller's thread.

    Example:
        >>> from spacetime_kriging import core
        >>> warnings = []
        >>> progress = core.Progress(warn=warnings.append)
        >>> data = core.read_observations([0, 900], [0, 900], [1, 2], [5, 7], progress=progress)
        >>> "no CRS" in warnings[0]
        True
    """

    info: Callable[[str], None] = _log.info
    warn: Callable[[str], None] = _log.warning
    on_fraction: Callable[[float], None] = _ignore
    is_cancelled: Callable[[], bool] = _never

    def check(self) -> None:
        """Raise `Cancelled` if the user has asked to stop."""
        if self.is_cancelled():
            raise Cancelled

    def advance(self, fraction: float) -> None:
        """Report the share done, from 0 to 1, and stop here if cancelled."""
        self.on_fraction(fraction)
        self.check()

    def part(self, start: float, end: float) -> Progress:
        """The progress of a stage that takes this job from `start` to `end`."""
        return replace(self, on_fraction=lambda f: self.on_fraction(start + f * (end - start)))

    def quiet(self) -> Progress:
        """For trial runs and worker threads: can be cancelled, but says nothing."""
        return Progress(_ignore, _ignore, _ignore, self.is_cancelled)

    def hushed(self) -> Progress:
        """As `quiet`, but it still shows how far it is."""
        return replace(self, info=_ignore, warn=_ignore)

    def wait_for(self, work: Callable[[], T]) -> T:
        """Run `work` in a new Python thread, and give up on it if cancelled.

        This is for calls that cannot be interrupted, such as one large factorisation. Abandoned
        work runs on to its end, so it must have no side effects.
        """
        future: Future[T] = Future()

        def run() -> None:
            try:
                future.set_result(work())
            except BaseException as error:  # noqa: BLE001 - raised again in the waiting thread
                future.set_exception(error)

        threading.Thread(target=run, daemon=True).start()
        while not wait([future], POLL_SECONDS).done:
            self.check()
        return future.result()


LOGGED = Progress()
SILENT = LOGGED.quiet()

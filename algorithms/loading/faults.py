"""A fault in styling must not cost the results."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from ...core.errors import Cancelled
from ...core.progress import Progress
from ..outputs import log_fault
from ..translation import tr


@contextmanager
def styling(progress: Progress) -> Iterator[None]:
    """Whatever goes wrong in the block, the results are good, so it only draws a warning."""
    try:
        yield
    except Cancelled:
        raise
    except Exception as error:  # noqa: BLE001
        message = tr("The results are complete, but could not be styled: {0}")
        progress.warn(message.format(log_fault(error)))

"""Writing files so that none is ever half there."""

from __future__ import annotations

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import OutputError


@contextmanager
def writing_to(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn the system's errors into one that names the place and a way on."""
    try:
        yield
    except OSError as error:
        raise OutputError(
            f'Cannot write "{path}": {error.strerror or error}. Check that the disk has room, that '
            "you may write there, and that no program has the file open."
        ) from None


@contextmanager
def whole_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A path to write to, which takes the name `path` only if the block succeeds."""
    final = Path(path)
    unfinished = final.parent / f".{uuid.uuid4().hex}.part"
    with writing_to(path):
        final.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield unfinished
            unfinished.replace(final)
        finally:
            with suppress(OSError):
                unfinished.unlink()

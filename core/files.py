"""Writing files so that none is ever half there, and no two runs fill one folder."""

from __future__ import annotations

import os
import sys
import uuid
from collections.abc import Iterable, Iterator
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


def held_open(paths: Iterable[Path]) -> Path | None:
    """The first file that cannot be replaced. Windows refuses even this idle move if it is open."""
    for path in paths:
        try:
            path.replace(path)
        except PermissionError:
            return path
        except OSError:  # it is not there, or writing will tell what is wrong
            continue
    return None


def require_replaceable(paths: Iterable[Path]) -> None:
    """Raise `OutputError` before the work, if its results could not take these files' place."""
    if path := held_open(paths):
        raise OutputError(
            f'Cannot replace "{path}": it is open, or protected. Remove its layer from the '
            "project, close it in other programs, or write to another place."
        )


@contextmanager
def exclusively(folder: Path) -> Iterator[None]:
    """Refuse a folder that another run is writing to. The system frees a killed run's lock."""
    path = folder / ".in-use"
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        file = path.open("ab")
    with file:
        # A run that ended just now may have deleted the file between our opening and locking it.
        if not (_lock(file.fileno()) and os.fstat(file.fileno()).st_nlink):
            raise OutputError(
                f'Another run is writing to "{folder}". Wait for it, or choose another folder.'
            )
        try:
            yield
        finally:
            if sys.platform == "win32":
                file.close()  # only then can it be deleted, and not if another run has opened it
            with suppress(OSError):
                path.unlink()


def _lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Some network drives have no locks, and must still be usable.
        return not isinstance(error, (BlockingIOError, PermissionError))
    return True

"""A text file's lines, whatever its encoding and its line ends."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from ..data.columns import quoted
from ..errors import DataError, SettingsError
from ..progress import Progress
from . import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before that of UTF-16, with which it begins
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_BY_ZERO_BYTES: dict[tuple[bool, ...], str] = {
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
}
"""Without a mark, by which of every four bytes are often zero, as they are for Latin letters."""
_NOT_TEXT = (b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"%PDF", b"SQLite format")
_CONTROLS = re.compile(rb"[\x01-\x08\x0e-\x19]")
_ESCAPED = re.compile(r"\w{0,20}[\udc80-\udcff][\w\udc80-\udcff]{0,20}")
_WESTERN = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)
}
"""From the escape that Python gives a byte that is no UTF-8, to its letter in Windows-1252."""
_BLOCK = 1 << 22
_LONGEST_LINE = 4_000_000
_BETWEEN_CHECKS = 8192


def read_lines(path: Path, encoding: str | None, progress: Progress) -> Iterator[str]:
    """Each line without its end. A byte-order mark counts for more than `encoding`."""
    try:
        size = path.stat().st_size
        limits.require_within(size, limits.MAX_BYTES, "bytes", path.name)
        codec = _codec_of(path, encoding)
        _count_lines(path, codec, progress)
        yield from _decoded(path, codec, size, progress)
    except OSError as error:
        raise DataError(f'Cannot read "{path}": {error.strerror}. Check the path.') from None
    except UnicodeError:
        raise DataError(
            f'"{path.name}" is damaged, or is not in the encoding {codec}. '
            'Set "Encoding" (ENCODING), or save the file as UTF-8.'
        ) from None


def _codec_of(path: Path, encoding: str | None) -> str:
    with path.open("rb") as file:
        head = file.read(4096)
    if marked := next((codec for mark, codec in _MARKS if head.startswith(mark)), None):
        return marked
    if encoding:
        try:
            "".encode(encoding)
        except LookupError:
            raise SettingsError(
                f'"Encoding" is {quoted([encoding])}, which is not known. Give a name such as '
                "UTF-8, windows-1250, windows-1251 or shift_jis."
            ) from None
        return codecs.lookup(encoding).name
    zeros = tuple(8 * head[start::4].count(0) > len(head) for start in range(4))
    if wide := _BY_ZERO_BYTES.get(zeros):
        return wide
    if head.startswith(_NOT_TEXT) or 50 * len(_CONTROLS.findall(head)) > len(head):
        raise DataError(
            f'"{path.name}" is not a text file. If it is an archive, unpack it; if it is a '
            "workbook, give it its proper ending, such as .xlsx, and add it to QGIS as a layer."
        )
    return "utf-8"


def _count_lines(path: Path, codec: str, progress: Progress) -> None:
    """Counting is a hundred times as quick as reading, so too long a file is refused at once."""
    decode = codecs.getincrementaldecoder(codec if _is_wide(codec) else "latin-1")("replace").decode
    lines = 0
    with path.open("rb") as file:
        for block in map(decode, iter(partial(file.read, _BLOCK), b"")):
            progress.check()
            lines += max(block.count("\n"), block.count("\r"))
            limits.require_within(lines, limits.MAX_LINES, "lines", path.name)


def _is_wide(codec: str) -> bool:
    return codec.startswith(("utf-16", "utf-32"))


def _decoded(path: Path, codec: str, size: int, progress: Progress) -> Iterator[str]:
    """Bytes that are no UTF-8 are mended one by one, as files get pasted together."""
    mends, has_warned = codec.startswith("utf-8"), False
    errors = "surrogateescape" if mends else "strict"
    with path.open("rb") as raw, io.TextIOWrapper(raw, codec, errors) as file:
        for number, line in enumerate(iter(partial(file.readline, _LONGEST_LINE + 1), ""), 1):
            if len(line) > _LONGEST_LINE:
                what, way_on = f"characters in line {number:,}", "Check that it is a table."
                limits.require_within(len(line), _LONGEST_LINE, what, path.name, way_on)
            if mends and not line.isascii() and (mended := line.translate(_WESTERN)) != line:
                if not has_warned and (word := _ESCAPED.search(line)):
                    has_warned = True
                    progress.warn(
                        f'"{path.name}" is not UTF-8, and was read as Windows-1252, which gives '
                        f"{quoted([word[0].translate(_WESTERN)])} in line {number:,}. If that is "
                        'wrong, set "Encoding" (ENCODING).'
                    )
                line = mended
            if not number % _BETWEEN_CHECKS:
                progress.advance(raw.tell() / size)
            yield line.rstrip("\n")

"""The model file: JSON that people can read and edit."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

from ..errors import ModelError
from ..files import whole_file
from . import values
from .model import Model
from .schema import model_from_values, model_to_values

MAX_BYTES = 1_000_000
MAX_DEPTH = 32
_LINE_WIDTH = 100
_TOO_DEEP = f"Brackets are nested more than {MAX_DEPTH} deep, which no model needs."


def read_model(path: str | os.PathLike[str]) -> Model:
    """Read a model file.

    Args:
        path: Of a JSON file in UTF-8, UTF-16 or UTF-32, from any release.

    Returns:
        The model, for the `model` of the other functions.

    Example:
        >>> write_model(model, "pm10.json")
        >>> read_model("pm10.json") == model
        True
    """
    try:
        with Path(path).open("rb") as file:
            return model_from_json(file.read(MAX_BYTES + 1))
    except OSError as error:
        raise ModelError(f'Cannot read the model file "{path}": {error.strerror}.') from None
    except ModelError as error:
        raise ModelError(f'Model file "{Path(path).name}": {error}') from None


def write_model(model: Model, path: str | os.PathLike[str]) -> None:
    """Save a model as JSON. The file appears under its name only when it is whole.

    Args:
        model: From `fit` or `read_model`.
        path: A file that is there already is replaced.

    Example:
        >>> write_model(model, "pm10.json")
    """
    with whole_file(path) as unfinished:
        unfinished.write_bytes(model_to_json(model).encode(errors="backslashreplace"))


def model_to_json(model: Model) -> str:
    """The text of a model file. Numbers keep every digit, so the model reads back equal."""
    return _formatted(model_to_values(model), "", 0) + "\n"


def model_from_json(content: str | bytes) -> Model:
    """The model in the text, or the bytes, of a model file."""
    if len(content) > MAX_BYTES:
        raise ModelError(f"It is larger than the limit of {MAX_BYTES / 1e6:g} MB for a model.")
    text = content.lstrip("\ufeff") if isinstance(content, str) else _decoded(content)
    if not text.strip():
        raise ModelError("It is empty.")
    try:
        parsed = json.loads(text, object_pairs_hook=_without_repeats, parse_int=_integer)
    except json.JSONDecodeError as error:
        raise ModelError(_syntax_message(error)) from None
    except RecursionError:
        raise ModelError(_TOO_DEEP) from None
    _check_depth(parsed, MAX_DEPTH)
    return model_from_values(parsed)


def _decoded(content: bytes) -> str:
    try:
        return content.decode(json.detect_encoding(content)).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ModelError(f"Line {line} is not Unicode text. Save the file as UTF-8.") from None


def _syntax_message(error: json.JSONDecodeError) -> str:
    found = error.doc[error.pos :][:20].splitlines()
    where = f"at {values.shown(found[0])}" if found and found[0] else "at the end"
    return (
        f"Line {error.lineno}, column {error.colno}, is not valid JSON, {where}. Check the "
        "brackets and commas. JSON needs straight double quotes and decimal points, and allows "
        "no comments and no comma before a closing bracket."
    )


def _integer(digits: str) -> float:
    # Python refuses, or is very slow, to turn thousands of digits into an integer.
    return int(digits) if len(digits) < 16 else float(digits)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if key in members:
            raise ModelError(f"The key {values.shown(key)} is given twice. Delete one.")
        members[key] = value
    return members


def _check_depth(value: Any, allowed: int) -> None:
    if isinstance(value, (dict, list)):
        if not allowed:
            raise ModelError(_TOO_DEEP)
        for item in value.values() if isinstance(value, dict) else value:
            _check_depth(item, allowed - 1)


def _formatted(value: Any, indent: str, used: int) -> str:
    """Indented JSON in which rows of numbers, and small objects, stay on one line."""
    line = json.dumps(value, ensure_ascii=False)
    if not isinstance(value, (dict, list)):
        return line
    if isinstance(value, dict):
        entries = [(json.dumps(key, ensure_ascii=False) + ": ", value[key]) for key in value]
    else:
        entries = [("", item) for item in value]
    flat = not any(isinstance(item, (dict, list)) for _, item in entries)
    numbers = isinstance(value, list) and not any(isinstance(item, str) for item in value)
    if flat and (numbers or used + len(line) < _LINE_WIDTH):
        return line
    inner = indent + "  "
    lines = (inner + key + _formatted(item, inner, len(inner + key)) for key, item in entries)
    return f"{line[0]}\n" + ",\n".join(lines) + f"\n{indent}{line[-1]}"

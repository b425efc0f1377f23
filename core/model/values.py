"""Checked reading of JSON values. Each error names the key at fault."""

from __future__ import annotations

import difflib
import json
import math
from collections.abc import Collection, Mapping
from typing import Any, TypeVar

from ..errors import ModelError

T = TypeVar("T")

_LONGEST_QUOTE = 60


def shown(value: Any) -> str:
    """A value as a message quotes it."""
    if isinstance(value, (dict, list)):
        return "an object" if isinstance(value, dict) else "a list"
    quoted = json.dumps(value, ensure_ascii=False, default=str)
    quoted = quoted.encode(errors="replace").decode()
    return quoted if len(quoted) <= _LONGEST_QUOTE else quoted[:_LONGEST_QUOTE] + "…"


def unknown(name: str, kind: str, known: Collection[str]) -> str:
    """The end of a sentence about a name that is not among the `known`, with the likely one."""
    close = difflib.get_close_matches(name[:200].strip().lower(), known, n=1)
    advice = f'Did you mean "{close[0]}"?' if close else f"Use one of {', '.join(known)}."
    return f"the unknown {kind} {shown(name)}. {advice}"


def _wrong(value: Any, path: str, wanted: str) -> ModelError:
    return ModelError(f"{_place(path)} is {shown(value)}, but it must be {wanted}.")


def _place(path: str) -> str:
    return f'"{path}"' if path else "The model"


def number(value: Any, path: str) -> float:
    """A finite number."""
    if isinstance(value, bool) or not isinstance(value, (int, float)):
        raise _wrong(value, path, "a number, without quotes and with a decimal point, like 12.5")
    if not -math.inf < value < math.inf:
        raise _wrong(value, path, "a finite number")
    return float(value)


def whole_number(value: Any, path: str) -> int:
    """An integer, which may be written 2.0."""
    if number(value, path) % 1:
        raise _wrong(value, path, "a whole number")
    return int(value)


def text(value: Any, path: str) -> str:
    """A string."""
    if not isinstance(value, str):
        raise _wrong(value, path, "text in double quotes")
    return value


def flag(value: Any, path: str) -> bool:
    """True or false."""
    if not isinstance(value, bool):
        raise _wrong(value, path, "true or false")
    return value


def option(value: Any, path: str, options: Mapping[Any, T]) -> T:
    """What `value` names among the `options`."""
    names = [str(name) for name in options]
    if isinstance(value, (str, int, float)) and not isinstance(value, bool) and value in options:
        return options[value]
    if isinstance(value, str) and value not in names:
        raise ModelError(f"{_place(path)} has {unknown(value, 'value', names)}")
    raise _wrong(value, path, f"one of {', '.join(map(shown, options))}")


def items(value: Any, path: str) -> list[tuple[Any, str]]:
    """The items of a list, each with its path."""
    if not isinstance(value, list):
        raise _wrong(value, path, "a list in square brackets")
    return [(item, f"{path}.{index}") for index, item in enumerate(value)]


def members(value: Any, path: str) -> dict[str, Any]:
    """An object."""
    if not isinstance(value, dict):
        raise _wrong(value, path, "an object in curly brackets")
    return value


def check_keys(
    given: Collection[str], path: str, known: Collection[str], required: Collection[str] = ()
) -> None:
    """Refuse a key that is not `known`, then the lack of one that is `required`."""
    for key in given:
        if key not in known:
            raise ModelError(f"{_place(path)} has {unknown(key, 'key', known)}")
    for key in required:
        if key not in given:
            raise ModelError(f'{_place(path)} lacks the key "{key}".')

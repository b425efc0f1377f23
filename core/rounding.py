"""Round numbers, for default steps and pixel sizes."""

from __future__ import annotations

import math


def round_up(value: float, digits: tuple[float, ...] = (1, 2, 5, 10)) -> float:
    """The least of `digits` times a power of ten that is at least `value`."""
    power = math.floor(math.log10(value))
    return next(r for digit in digits if (r := float(f"{digit}e{power}")) >= value * (1 - 1e-9))

"""Numbers as they are shown to people."""

from __future__ import annotations

import math


def number(value: float, digits: int = 4) -> str:
    """Rounded to significant digits, with an exponent only where the zeros would be many."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞"
    rounded = float(f"{value:.{digits}g}") + 0.0
    text = f"{rounded:,.0f}" if 1000 <= abs(rounded) < 1e10 else f"{rounded:g}"
    return text.replace("-", "−")


def score(value: float, digits: int = 4) -> str:
    """As `number`, but with its trailing zeros, so that a column of scores lines up."""
    if not 1e-4 <= abs(value) < 10.0 ** (digits - 1):
        return number(value, digits)
    return f"{value:#.{digits}g}".rstrip(".").replace("-", "−")


def tenths(value: float | None) -> str:
    """For log-likelihoods and their criteria, of which only differences matter."""
    return "" if value is None else f"{value:,.1f}".replace("-", "−")


def percent(share: float, decimals: int = 1) -> str:
    """A share from 0 to 1."""
    return f"{share:.{decimals}%}" if math.isfinite(share) else "–"


def p_value(value: float | None) -> str:
    """Without more digits than a test can support."""
    if value is None:
        return "–"
    return "≤ 0.001" if value <= 0.001 else f"{value:.{3 if value < 0.1 else 2}f}"

"""Units of concentration and length, and the conversions that hold for any substance."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Mask
from ..data.columns import counted, is_blank, quoted
from ..progress import Progress
from .texts import Texts

_PREFIXES = {"k": 3, "": 0, "d": -1, "c": -2, "m": -3, "u": -6, "mc": -6, "n": -9, "p": -12}
_SPELLINGS = {
    "kilo": "k",
    "centi": "c",
    "milli": "m",
    "micro": "u",
    "nano": "n",
    "pico": "p",
    r"gram(me)?s?": "g",
    r"lit(re|er)s?": "l",
    r"met(re|er)s?": "m",
    r"\s+per\s+": "/",
    r"cubic m\b": "m3",
    r"\bf(ee|oo)t\b": "ft",
    r"\binch(es)?\b": "in",
    r"\s*/\s*": "/",
    # The last three make "mg/l" of "mg l-1" and "mgl-1", and "ug/m3" of "ug m^-3".
    r"[ .·*]([a-z]+)\^?-(?:1|(3))\b": r"/\1\2",
    r"(?<=g)(l-1|m-3)\b": r"/\1",
    r"(?<=/l)-1\b|(?<=/m)-(?=3)|\^|\*\*": "",
}
_MOLAR = re.compile(r"[munp]M")
_IN_BRACKETS = re.compile(r"(.*\S)\s*[(\[]([^()\[\]]+)[)\]]")
_OTHER_UNITS = re.compile(
    r".*[%°‰].*|[(\[].+[)\]]|[a-zμ]{1,5}\d?/[a-z0-9 ]{1,8}|deg\w*( \w+)?|[hk]?pa|mbar|ntu|psu|"
    r"knots|utc|units?|[ymdh]{2,4}([-/.: ][ymdhs]{2,4})+"
)


class Measure(NamedTuple):
    """Units of one kind can be converted. "mg/l as N" is of another kind than "mg/l"."""

    kind: str
    """The quantity, a space, and any remark: "length ", or "mass/volume asn"."""
    size: Fraction


def _scaled(base: str, kind: str) -> dict[str, Measure]:
    return {p + base: Measure(kind, Fraction(10) ** power) for p, power in _PREFIXES.items()}


_SIMPLE = {
    **_scaled("g", "mass"),
    **_scaled("l", "volume"),
    **_scaled("m", "length"),
    **_scaled("mol", "amount"),
    **_scaled("bq", "activity"),
    "m3": Measure("volume", Fraction(1000)),
    "dm3": Measure("volume", Fraction(1)),
    "cm3": Measure("volume", Fraction(1, 1000)),
    "ft": Measure("length", Fraction("0.3048")),
    "in": Measure("length", Fraction("0.0254")),
    **dict.fromkeys(("ppm", "parts/million"), Measure("parts", Fraction(1000))),
    **dict.fromkeys(("ppb", "parts/billion"), Measure("parts", Fraction(1))),
}
"""Not "ppt", which is parts per thousand to some and per trillion to others."""


def measure_of(unit: str) -> Measure | None:
    """None unless this is a unit that can be converted."""
    text = unicodedata.normalize("NFKC", unit).strip("()[] ").replace("μ", "u").replace("−", "-")
    text = f"{text[0]}mol/l" if _MOLAR.fullmatch(text) else text.lower().replace("μ", "u")
    for pattern, short in _SPELLINGS.items():
        text = re.sub(pattern, short, text)
    symbol, _, remark = text.partition(" ")
    remark = "".join(remark.split())
    if whole := _SIMPLE.get(symbol):
        return Measure(f"{whole.kind} {remark}", whole.size)
    top, _, bottom = (_SIMPLE.get(part) for part in symbol.partition("/"))
    if top and bottom:
        return Measure(f"{top.kind}/{bottom.kind} {remark}", top.size / bottom.size)
    return None


def is_unit(text: str) -> bool:
    """True for what may stand in a row of units."""
    if len(text) > 40 or is_blank(text):
        return False
    return bool(measure_of(text) or _OTHER_UNITS.fullmatch(text.casefold()))


def name_and_unit(heading: str) -> tuple[str, str]:
    """Such as "NO2" and "µg/m³" for "NO2 (µg/m³)"."""
    found = _IN_BRACKETS.fullmatch(heading) if len(heading) < 200 else None
    return (found[1], found[2]) if found and is_unit(found[2]) else (heading, "")


def in_commonest_unit(
    values: Array, units: Texts, variable: str, progress: Progress
) -> tuple[Array, str, Mask]:
    """One variable's values, their unit, and the rows that cannot be brought to it."""
    counts = dict(zip(units.distinct, units.counts().tolist()))
    measures = {
        unit: measure_of(unit) or Measure("".join(unit.casefold().split()), Fraction(1))
        for unit in counts
        if not is_blank(unit)
    }
    if not measures:
        return values, "", np.zeros(len(values), bool)
    by_kind: Counter[str] = Counter()
    by_measure: Counter[Measure] = Counter()
    for unit, measure in measures.items():
        by_kind[measure.kind] += counts[unit]
        by_measure[measure] += counts[unit]
    target = max(
        measures,
        key=lambda u: (by_kind[measures[u].kind], by_measure[measures[u]], counts[u]),
    )
    goal = measures[target]
    factors = {u: m.size / goal.size for u, m in measures.items() if m.kind == goal.kind}
    if converted := [unit for unit, factor in factors.items() if factor != 1]:
        rows = counted(sum(counts[unit] for unit in converted), "value")
        progress.info(f'"{variable}": {rows} in {quoted(converted)} converted to "{target}".')
    unstated = [unit for unit in counts if unit not in measures]
    if unstated and len(by_measure) == 1:
        factors |= dict.fromkeys(unstated, Fraction(1))
        rows = counted(sum(counts[unit] for unit in unstated), "value")
        progress.warn(
            f'"{variable}": {rows} without a unit taken to be in "{target}" like the rest.'
        )
    # Dividing by 1000 gives the number that was meant, which multiplying by 0.001 may not.
    ratios = np.array([factors.get(u, Fraction(1)).as_integer_ratio() for u in counts], dtype=float)
    numerator, denominator = ratios[units.index].T
    return values * numerator / denominator, target, units.where(lambda unit: unit not in factors)

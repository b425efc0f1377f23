"""Longitudes and latitudes whose minutes, seconds or hemisphere are written beside the degrees."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..data.columns import quoted
from ..progress import Progress
from . import vocabulary as terms
from .sheet import Sheet
from .texts import Texts

_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([-+NSEW]?) ?{_PART} ?"
    rf"(?:[°º:d ] ?(?:{_PART} ?(?:['′’:m ] ?(?:{_PART} ?(?:[\"″”]|'')?)?)?)?)?"
    r" ?([NSEW]?)"
)
_AXIS_WORD = r"(?:lat(?:itude?)?|lon(?:g|gitude?)?|lng|breite|la?e?nge)"
_MINUTES = re.compile(
    rf"({_AXIS_WORD})?(?:dec(?:imal)?)?(?:m|mm|mins?|minut\w*?)({_AXIS_WORD})?\d*"
)
_SECONDS = re.compile(rf"({_AXIS_WORD})?(?:s|ss|secs?|se[ck][ou]nd\w*?)({_AXIS_WORD})?\d*")
_HEMISPHERE = terms.Wording(r"hemi\w*|hem|quadrant|n ?s|e ?w|(lat|long?)(hem|dir|ns|ew)\w*")
_SIGNED = terms.Wording(r"neg(ati[fv]\w*)?|minus|ve")
"""As in "Longitude (west negative)" and "Lat (S -ve)"."""
_QUADRANT = re.compile("([NS])[ /]?([EW])")


class _GlobeAxis(NamedTuple):
    term: terms.Wording
    positive: terms.Wording
    negative: terms.Wording
    side: str


_AXES = (
    _GlobeAxis(
        terms.LONGITUDE,
        terms.Wording("e|east|ost|est"),
        terms.Wording("w|west|ouest|oeste|ovest"),
        "west",
    ),
    _GlobeAxis(
        terms.LATITUDE,
        terms.Wording("n|north|nord|norte"),
        terms.Wording("s|south|su[drl]"),
        "south",
    ),
)


def is_angle(text: str) -> bool:
    """True for the likes of 52°30'N."""
    return len(text) < 40 and _ANGLE.fullmatch(text) is not None


def degrees_in(text: str) -> float:
    """Such as 52°30'15"N, or 8.5 W."""
    if len(text) > 40 or not (found := _ANGLE.fullmatch(text)):
        return np.nan
    degrees, minutes, seconds = (float((p or "0").replace(",", ".")) for p in found.groups()[1:4])
    if max(minutes, seconds) >= 60:
        return np.nan
    sign = -1 if {found[1], found[5]} & {"-", "S", "W"} else 1
    return sign * (degrees + minutes / 60 + seconds / 3600)


def is_subdivision(name: str) -> bool:
    """True for a name such as "lat_min" or "LonSec"."""
    return "°" not in name and any(
        pattern.fullmatch(_squeezed(name)) for pattern in (_MINUTES, _SECONDS)
    )


def completed(
    sheet: Sheet, fields: tuple[str, str], x: Array, y: Array, progress: Progress
) -> tuple[Array, Array, list[str]]:
    """The longitudes and latitudes with all that other fields add to them, and those fields."""
    parts = [_subdivisions(sheet, fields, axis, angles) for axis, angles in enumerate((x, y))]
    if not all(parts):  # one "min" alone is more likely a minimum
        parts = [[name for name in own if _is_of_an_axis(name)] for own in parts]
    done, used = [], []
    are_paired = all(
        any(_signs(sheet[other], axis) is not None for other in _following(sheet, [name, *own]))
        for name, axis, own in zip(fields, _AXES, parts)
    )
    for name, axis, angles, own in zip(fields, _AXES, (x, y), parts):
        for other, size in zip(own, (60, 3600)):
            count = np.abs(sheet.numbers(other, progress).values)
            count = np.where(sheet[other].filled | (size == 60), count, 0)
            angles = angles + np.copysign(np.where(count <= 60, count / size, np.nan), angles)
        if own:
            progress.info(f'"{name}" is completed by {quoted(own)}.')
        angles, hemisphere = _signed(sheet, [name, *own], axis, angles, are_paired, progress)
        done.append(angles)
        used += [*own, *hemisphere]
    return done[0], done[1], used


def _squeezed(name: str) -> str:
    marked = re.sub(r"''|[\"″]", " sec ", name)
    return terms.words(re.sub("['′]", " min ", marked)).replace(" ", "")


def _is_of_an_axis(name: str) -> bool:
    return re.search(_AXIS_WORD, _squeezed(name)) is not None


def _subdivisions(sheet: Sheet, fields: tuple[str, str], axis: int, angles: Array) -> list[str]:
    """The fields of minutes and of seconds, where the degrees are whole numbers."""
    if np.any(angles % 1 > 0):
        return []
    names, found = list(sheet.columns), [fields[axis]]
    for pattern in (_MINUTES, _SECONDS):
        following = names[names.index(found[-1]) + 1 :][:1]
        for name in names:
            match = pattern.fullmatch(_squeezed(name))
            said = match and (match[1] or match[2])
            is_unnamed = bool(match) or name.startswith("field_")
            is_own = _AXES[axis].term.is_in(said) if said else is_unnamed and name in following
            if is_own and name not in fields and sheet[name].mostly(_is_sixtieth):
                found.append(name)
                break
        else:
            break
    return found[1:]


def _is_sixtieth(text: str) -> bool:
    return re.fullmatch(r"-?([0-5]?\d|60)([.,]\d+)?", text) is not None


def _following(sheet: Sheet, fields: list[str]) -> list[str]:
    """The next field that holds anything, if there is one close by."""
    names = list(sheet.columns)
    return [n for n in names[names.index(fields[-1]) + 1 :][:2] if sheet[n].kinds][:1]


def _signed(
    sheet: Sheet,
    fields: list[str],
    axis: _GlobeAxis,
    angles: Array,
    are_paired: bool,
    progress: Progress,
) -> tuple[Array, list[str]]:
    """With the sign that a field of hemispheres gives, or else the heading.

    `are_paired` if letters follow both coordinates. Alone, W may be water and S soil.
    """
    name, following = fields[0], _following(sheet, fields)
    is_signed = bool(np.any(angles < 0))
    for other, column in sheet.columns.items():
        if (signs := _signs(column, axis)) is None:
            continue
        are_letters = column.mostly(lambda text: len(text) == 1)
        is_named = axis.term.is_in(other) or _HEMISPHERE.is_in(other)
        is_negative = bool(np.any(signs < 0))
        is_beside = other in following and (are_paired or other.startswith("field_"))
        if is_named or (is_beside and are_letters and is_negative and not is_signed):
            progress.info(f'The hemisphere of "{name}" is in "{other}".')
            return np.where(angles < 0, angles, angles * signs) if is_negative else angles, [other]
        if is_negative and not is_signed and (are_letters or other in following):
            progress.warn(
                f'"{other}" holds {quoted(column.kinds[:2])}, but is not taken for the hemisphere '
                f'of "{name}". If it is that, rename it "hemisphere".'
            )
    return _signed_by_heading(sheet, name, axis, angles, progress), []


def _signed_by_heading(
    sheet: Sheet, name: str, axis: _GlobeAxis, angles: Array, progress: Progress
) -> Array:
    """Negative under a heading such as "Lat (°S)"."""
    heading = f"{name} {sheet.units.get(name, '')}"
    # The S of "D M S" is no south, and that of "degS" is.
    heading = re.sub(r"(?i)\bd\W?m\W?s\b|(?<=deg)(?=[sw]\b)", " ", heading)
    if not axis.negative.is_in(heading) or axis.positive.is_in(heading):
        return angles
    if _SIGNED.is_in(heading) and not re.search(r"\+|posit", heading.lower()):
        return angles
    if np.sum(angles < 0) > np.sum(angles > 0):
        progress.warn(
            f'"{name}" is in degrees {axis.side}, but its numbers are negative already. They are '
            f"taken to be {axis.side}. If they are not, change their sign."
        )
        return angles
    said = f'"{name}" is taken to be in degrees {axis.side}, so its sign is changed.'
    if re.search(r"_[sw]$", name, re.IGNORECASE):  # "lat_s" could be where a haul starts
        progress.warn(f"{said} If its last letter means something else, rename it.")
    else:
        progress.info(said)
    has_own_letter = sheet[name].where(lambda text: re.search("^[NSEW]|[NSEW]$", text))
    return np.where(has_own_letter, angles, -angles)


def _signs(column: Texts, axis: _GlobeAxis) -> Array | None:
    """1, -1, or NaN for an empty cell. None unless every other cell is a hemisphere."""

    def sign(text: str) -> float:
        words = found.groups() if (found := _QUADRANT.fullmatch(text)) else (text,)
        if any(map(axis.positive.is_all_of, words)):
            return 1.0
        return -1.0 if any(map(axis.negative.is_all_of, words)) else np.nan

    if len(column.distinct) > 8 or not column.kinds:
        return None
    signs = {text: sign(text) for text in column.kinds}
    if np.isnan(list(signs.values())).any():
        return None
    return np.array([signs.get(text, np.nan) for text in column.distinct])[column.index]

"""A model as plain JSON values, and back. The keys follow from the families' declarations."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from typing import Any, Callable

import numpy as np

from ..chain.settings import STANDARDISATIONS, STATISTICS, TRANSFORMS, ZEROS, Mean
from ..covariance.base import Covariance
from ..covariance.geometry import Vertical
from ..covariance.parameters import Declared, fields_of
from ..covariance.registry import FAMILIES
from ..covariance.shapes import SHAPES, Marginal
from ..data.space import Globe, Space
from ..data.timeaxis import TIME_UNITS, Duration
from ..errors import ModelError, SettingsError
from . import values
from .model import Model
from .secondary import Secondary

FORMAT_VERSION = 2
_SINCE_2 = {
    "inflation",
    "vertical",
    "secondary",
    "unused",
    "zeros",
    "local_variance",
    "statistic",
    "non_negative",
    "varying",
    "offered",
    "detection_limit",
}
"""A file without these keys is written as version 1, so that older releases read it too."""

_PLAIN_MEAN = Mean().settled()

Reader = Callable[[Any, str], Any]

_TAGS: dict[type, tuple[str, Mapping[str, type]]] = {
    Covariance: ("family", FAMILIES),
    Marginal: ("shape", SHAPES),
}
"""For the kinds that have many classes: the key that says which, and the classes by name."""


def model_to_values(model: Model) -> dict[str, Any]:
    """The JSON values of a model."""
    content = _plain(model)
    version = 2 if _SINCE_2 & {*content, *content.get("mean", ())} else 1
    record = {"fit": content.pop("fit")} if "fit" in content else {}
    return {"format_version": version, "time_unit": model.time_unit, **content, **record}


def model_from_values(content: Any) -> Model:
    """The model that JSON values describe."""
    members = dict(values.members(content, ""))
    if "format_version" not in members:
        values.check_keys(members, "", ["format_version", *_names(Model)], ["format_version"])
    version = values.whole_number(members.pop("format_version"), "format_version")
    if not 1 <= version <= FORMAT_VERSION:
        advice = "Update the plugin." if version > FORMAT_VERSION else "Use 1."
        raise ModelError(
            f'"format_version" is {version}, but this release reads 1 to {FORMAT_VERSION}. {advice}'
        )
    model: Model = _read_object(Model, members, "")
    return model


def _plain(value: Any) -> Any:
    if isinstance(value, (np.generic, np.ndarray)):
        return _plain(value.tolist())
    if dataclasses.is_dataclass(value):
        return _plain_object(value)
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, (tuple, list)):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None  # JSON has no NaN. Only the record of a fit can hold one.
    return value


def _plain_object(node: Any) -> dict[str, Any]:
    content = {
        key: getattr(node, key) for kind, (key, _) in _TAGS.items() if isinstance(node, kind)
    }
    for field in fields_of(node):
        value = getattr(node, field.name)
        shown_always = isinstance(node, Declared) and field.metadata and value is not None
        default = getattr(_PLAIN_MEAN, field.name) if isinstance(node, Mean) else field.default
        if value != default or (shown_always and field.name != "nugget_share"):
            content[field.name] = _plain(value)
    return content


def _names(kind: type) -> list[str]:
    return [field.name for field in fields_of(kind)]


def _read_object(kind: type, value: Any, path: str) -> Any:
    members = dict(values.members(value, path))
    if kind in _TAGS:
        tag, classes = _TAGS[kind]
        if tag not in members:
            every_key = {name for candidate in classes.values() for name in _names(candidate)}
            values.check_keys(members, path, [tag, *sorted(every_key)], [tag])
        kind = values.option(members.pop(tag), f"{path}.{tag}", classes)
    fields = {
        field.name: field
        for field in fields_of(kind)
        if field.metadata or field.name in _UNDECLARED[kind]  # the others are never stored
    }
    required = [name for name, field in fields.items() if field.default is dataclasses.MISSING]
    values.check_keys(members, path, fields, required)
    arguments = {
        name: _reader(kind, fields[name])(member, f"{path}.{name}".lstrip("."))
        for name, member in members.items()
        if member is not None or fields[name].default is not None
    }
    try:
        return kind(**arguments)
    except SettingsError as error:
        raise ModelError(f'In "{path}": {error}') from None


def _reader(kind: type, field: dataclasses.Field[Any]) -> Reader:
    declared = field.metadata
    if not declared:
        return _UNDECLARED[kind][field.name]
    if "options" in declared:
        return _one_of(declared["options"])
    reader: Reader = values.number
    if "role" in declared or "part" in declared:
        reader = _object(declared.get("part", Marginal))
    for _ in range(declared.get("depth") or declared.get("list", 0)):
        reader = _list_of(reader)
    return reader


def _object(kind: type) -> Reader:
    return lambda value, path: _read_object(kind, value, path)


def _list_of(reader: Reader) -> Reader:
    return lambda value, path: tuple(reader(*item) for item in values.items(value, path))


def _one_of(options: tuple[Any, ...]) -> Reader:
    return lambda value, path: values.option(value, path, {name: name for name in options})


def _limits(value: Any, path: str) -> Any:
    limits = _list_of(values.number)(value, path)
    if len(limits) != 2:
        raise ModelError(f'"{path}" must be two numbers, like [0, 100].')
    return limits


def _positive(value: Any, path: str) -> float:
    if values.number(value, path) <= 0:
        raise ModelError(f'"{path}" is {value}, but it must be above 0.')
    return float(value)


_UNDECLARED: dict[type, dict[str, Reader]] = {
    Model: {
        "mean": _object(Mean),
        "fixed": _list_of(values.text),
        "space": _object(Space),
        "fit": values.members,
        "inflation": _positive,
        "unused": _list_of(values.text),
    },
    Vertical: {"field": values.text},
    Secondary: {"field": values.text, "mean": _object(Mean), "scale": _positive},
    Mean: {
        "known": values.number,
        "space_trend": values.whole_number,
        "time_trend": values.whole_number,
        "harmonics": values.whole_number,
        "period": _object(Duration),
        "covariates": _list_of(values.text),
        "transform": _one_of(TRANSFORMS),
        "box_cox_lambda": values.number,
        "logit_limits": _limits,
        "median_polish": values.flag,
        "standardise": _one_of(STANDARDISATIONS),
        "zeros": _one_of(ZEROS),
        "local_variance": values.flag,
        "statistic": _one_of(STATISTICS),
        "non_negative": values.flag,
        "varying": _list_of(values.text),
        "offered": _list_of(values.text),
        "detection_limit": _positive,
    },
    Duration: {"count": _positive, "unit": _one_of(TIME_UNITS)},
    Space: {"crs": values.text, "metres_per_unit": _positive, "globe": _object(Globe)},
    Globe: {
        "semi_major": _positive,
        "semi_minor": _positive,
        "longitude": values.number,
        "latitude": values.number,
    },
}

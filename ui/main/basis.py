"""What a model was fitted to, and whether that is still what the dock shows."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ...algorithms.translation import tr
from ...core.chain.settings import STANDARDISATIONS, TRANSFORMS, ZEROS, Mean
from ...core.model.model import Model
from ..model.means import same_mean
from .panel import DATA, MEAN
from .survey import Survey

_OF_ROWS = ("MISSING_VALUES", "STATION_FIELD", "BELOW_LIMIT_FIELD", "OUTLIERS")
"""These change which rows count. The data's other settings change what the numbers are."""
_OF_MEAN = tuple(name for name in MEAN if name != "LOCAL_VARIANCE")
"""A run learns the local variance itself, so no fit rests on it."""
_LIKE_SPREAD = 2.0
"""Rows whose deviation differs by more than this factor need another sill."""


@dataclass(frozen=True)
class Doubt:
    """Why a model is out of date."""

    reason: str
    may_keep: bool = False
    """True if its numbers still mean what they did: the same quantity on the same scale."""


@dataclass(frozen=True)
class Basis:
    """It is kept with the layer's other settings, so it need not name the layer."""

    settings: Mapping[str, str]
    digest: str = ""
    spread: float = 0.0

    @classmethod
    def of(cls, values: Mapping[str, Any], survey: Survey) -> Basis:
        """The data and the mean as they are now."""
        settings = {name: _text(values[name]) for name in (*DATA[1:], *_OF_MEAN) if name in values}
        return cls(settings, survey.digest, float(np.std(survey.study.observations.trusted.values)))

    @classmethod
    def from_json(cls, text: str) -> Basis:
        """What `to_json` wrote. Anything else is the basis of no data at all."""
        try:
            found = json.loads(text)
            return cls(dict(found["settings"]), str(found["digest"]), float(found["spread"]))
        except (ValueError, KeyError, TypeError):
            return cls({})

    def to_json(self) -> str:
        """For the project."""
        return json.dumps(asdict(self), sort_keys=True)

    def doubt(
        self, now: Basis, model: Model, asked: Mean, label: Callable[[str], str]
    ) -> Doubt | None:
        """None if `model`, which was made on this basis, serves `now` as it is."""
        names = {**self.settings, **now.settings}
        changed = [name for name in names if self.settings.get(name) != now.settings.get(name)]
        if "VALUE_FIELD" in changed and (field := self.settings.get("VALUE_FIELD")):
            return Doubt(tr('It was made for "{0}".').format(field))
        known = [name for name in changed if name in (*DATA, *MEAN)]
        since = tr("Changed since it was made: {0}.").format(", ".join(map(label, known)))
        if any(name not in (*_OF_ROWS, *_OF_MEAN) for name in changed):
            return Doubt(since)
        if not same_mean(model.mean, asked):
            other = tr("Its transform or trend is not that of the Values tab.")
            return Doubt(since if changed else other)
        if not self.spread / _LIKE_SPREAD <= now.spread <= self.spread * _LIKE_SPREAD:
            return Doubt(tr("It was made for values with quite another spread."))
        if changed:
            return Doubt(since, may_keep=True)
        if self.digest != now.digest:
            return Doubt(tr("The layer's rows, filter or selection have changed."), may_keep=True)
        return None


def _text(value: Any) -> str:
    return "; ".join(map(str, value)) if isinstance(value, list) else str(value)


def parameters_of(mean: Mean, fields: list[str]) -> dict[str, Any]:
    """The settings that ask for a model's own mean, in a layer with these fields."""
    is_logit = mean.transform == "logit"
    return {
        "KNOWN_MEAN": mean.known,
        "SPACE_TREND": mean.space_trend,
        "TIME_TREND": mean.time_trend,
        "HARMONICS": mean.harmonics,
        "PERIOD": None if mean.period is None else str(mean.period),
        "COVARIATE_FIELDS": [name for name in mean.covariates if name in fields],
        "MEDIAN_POLISH": mean.median_polish,
        "STANDARDISE": STANDARDISATIONS.index(mean.standardise),
        "TRANSFORM": TRANSFORMS.index(mean.settled().transform),
        "BOX_COX_LAMBDA": None,
        "LOGIT_LOWER": mean.logit_limits[0] if is_logit else None,
        "LOGIT_UPPER": mean.logit_limits[1] if is_logit else None,
        "ZEROS": ZEROS.index(mean.zeros),
    }

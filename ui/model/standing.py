"""Where the values in the form come from, and whether they can be used."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from ...algorithms.translation import tr
from ...core.chain.settings import Mean
from ...core.data.observations import Observations
from ...core.fitting.problem import Problem
from ...core.fitting.result import Fit
from ...core.fitting.settings import LEAST_SQUARES, METHODS
from ...core.model.model import Model
from ...core.report.text import number
from ...core.variography import SampleVariogram, model_values

_LIKE_HEIGHT = 4.0
"""Judged: a variogram that is off by this factor doubles or halves the standard errors."""


@dataclass(frozen=True)
class Standing:
    """A word for a table, and sentences for the summary."""

    word: str
    text: str
    is_warning: bool = False
    is_usable: bool = True


class Origins:
    """The models that came into the form whole. Their values are known again after any edits."""

    def __init__(self) -> None:
        self._known: list[tuple[Model, Fit | None]] = []
        self._unscaled: list[Model] = []

    def add_fit(self, fit: Fit) -> None:
        """One that was made in this dialog."""
        self._known.insert(0, (fit.model, fit))

    def add_given(self, model: Model, had_mean: bool) -> None:
        """One from elsewhere. Without a mean of its own, it does not say what its sills are of."""
        self._known.append((model, None))
        if not had_mean:
            self._unscaled.append(model)

    def fit_of(self, model: Model | None) -> Fit | None:
        """The fit in this dialog that gave these very values."""
        return self._find(model)[1]

    def with_record(self, model: Model) -> Model:
        """With the record of the fit that gave its values, and else with none."""
        known, _ = self._find(model)
        return replace(model, fit=None if known is None else known.fit)

    def standing(self, model: Model, is_start: bool, problem: Problem) -> Standing:
        """`is_start` if the values are a family's first guesses."""
        if is_start:
            text = tr("These are starting values, not a fit. Press Fit, or type your own.")
            return Standing(tr("starting values"), text, is_warning=True, is_usable=False)
        known, fit = self._find(model)
        record = (known and known.fit) or {}
        if fit is not None or _is_of(record.get("data"), problem.observations):
            return _fitted(record)
        if known is None:
            found = Standing(tr("edited"), tr("Edited by hand: these values are not a fit."))
        elif record:
            found = Standing(tr("as given"), tr("As given: fitted elsewhere, or to other data."))
        else:
            found = Standing(tr("as given"), tr("As given: these values were not fitted here."))
        height = _relative_height(model, problem.variogram)
        if 1 / _LIKE_HEIGHT <= height <= _LIKE_HEIGHT:
            return found
        text = tr(
            "{0} Its variogram is {1} times the height of the data's, so it may be meant for "
            "another unit or transform. Press Fit."
        ).format(found.text, number(height, 2))
        # Sills for the plain values would make every map wrong once they are transformed back.
        is_wrong = known in self._unscaled and (model.mean or Mean()).settled().transform != "none"
        return Standing(found.word, text, is_warning=True, is_usable=not is_wrong)

    def _find(self, model: Model | None) -> tuple[Model | None, Fit | None]:
        for known, fit in self._known:
            # Locks and the places' CRS change no value.
            if model is not None and replace(model, fixed=(), space=None) == replace(
                known, fixed=(), space=None
            ):
                return known, fit
        return None, None


def _fitted(record: Mapping[str, object]) -> Standing:
    method, warnings = str(record.get("method")), record.get("warnings")
    sentences = [tr("Fitted by: {0}.").format(tr(METHODS.get(method, method)))]
    if method not in LEAST_SQUARES:
        sentences.append(tr("That fits the observations, so the curves may miss the dots."))
    first = list(map(str, warnings[:1])) if isinstance(warnings, list) else []
    return Standing(tr("fitted"), " ".join([*sentences, *first]), is_warning=bool(first))


def _is_of(recorded: object, data: Observations) -> bool:
    """True if a fit's record describes these data, to the four digits that it keeps."""
    if not isinstance(recorded, Mapping) or recorded.get("field") != data.name:
        return False
    now = {"average": data.values.mean(), "standard_deviation": data.values.std()}
    return all(
        isinstance(then := recorded.get(name), (int, float))
        and math.isclose(then, value, rel_tol=1e-3)
        for name, value in now.items()
    )


def _relative_height(model: Model, variogram: SampleVariogram) -> float:
    """The model's over the sample's; 1 where that cannot be told."""
    weights = variogram.pairs
    if variogram.estimator == "covariogram":  # which is near zero at most lags
        if model.covariance.intrinsic:
            return 1.0
        weights = weights * (variogram.gamma == variogram.gamma.max())
    sample = float(weights @ variogram.gamma)
    height = float(weights @ model_values(model, variogram)) / sample if sample > 0 else 1.0
    return height if math.isfinite(height) else 1.0

"""What the form held before another family or shape was chosen, so that going back restores it."""

from __future__ import annotations

from dataclasses import replace

from ...core.covariance.base import Covariance
from .draft import Draft


class Recall:
    """Values are offered again only under the mean and the time unit that they were for."""

    def __init__(self) -> None:
        self._left: list[Draft] = []

    def keep(self, draft: Draft) -> None:
        """Note a draft that is about to be replaced."""
        self._left.insert(0, draft)

    def family(self, now: Draft, family: type[Covariance]) -> Draft | None:
        """The whole model, as it last was in that family."""
        return next((old for old in self._like(now) if type(old.covariance) is family), None)

    def part(self, now: Draft, path: str, kind: type) -> Draft | None:
        """`now`, with the last part of that kind that the present family had at `path`."""
        for old in self._like(now):
            if type(old.covariance) is not type(now.covariance):
                continue
            try:
                part = old.part(path)
            except (AttributeError, IndexError):
                continue  # it had fewer terms then, or others
            if type(part) is not kind:
                continue
            draft = now.edited(path, part)
            if old.is_start and not draft.is_start:
                return None  # a guess from before the fit
            return replace(draft, is_start=old.is_start) if isinstance(part, Covariance) else draft
        return None

    def _like(self, now: Draft) -> list[Draft]:
        return [old for old in self._left if (old.mean, old.time_unit) == (now.mean, now.time_unit)]

"""What the form held before another family or shape was chosen, so that going back restores it."""

from __future__ import annotations

from typing import Any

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

    def part(self, now: Draft, path: str, kind: type) -> tuple[Any, Draft] | None:
        """The last part of that kind at `path` in the present family, and the draft it was in."""
        for old in self._like(now):
            if type(old.covariance) is not type(now.covariance):
                continue
            try:
                if type(part := old.part(path)) is kind:
                    return part, old
            except (AttributeError, IndexError):
                continue  # it had fewer terms then, or others
        return None

    def _like(self, now: Draft) -> list[Draft]:
        return [old for old in self._left if (old.mean, old.time_unit) == (now.mean, now.time_unit)]

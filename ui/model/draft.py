"""A model while it is being edited, and the edits that change its structure."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace
from statistics import fmean
from typing import Any

from ...core.covariance.base import Covariance
from ...core.covariance.geometry import Anisotropy, Velocity
from ...core.covariance.parameters import Role, Scales, Unit, parameters, with_values
from ...core.covariance.shapes import Marginal
from ...core.model.describe import practical_range
from ...core.model.model import Model


@dataclass(frozen=True)
class Draft(Model):
    """A model that may be invalid, as one must be able to be between two edits."""

    is_start: bool = False
    """True from the choice of a family until the user gives it a value."""

    def __post_init__(self) -> None:
        return None

    @classmethod
    def of(cls, model: Model, is_start: bool = False) -> Draft:
        """The same model, open to edits."""
        return cls(**_contents(model), is_start=is_start)

    def checked(self) -> Model:
        """The model, or `ModelError` to say why this is none."""
        return Model(**_contents(self))

    def part(self, path: str) -> Any:
        """The number, list or part at a dotted path."""
        node: Any = self
        for key in path.split("."):
            node = node[int(key)] if key.isdigit() else getattr(node, key)
        return node

    def edited(self, path: str, value: Any) -> Draft:
        """With another value at `path`. The record of the fit no longer holds, so it goes."""
        draft = with_values(self, {path: value, "fit": None})
        if isinstance(value, Covariance) or path.endswith(".terms"):
            draft = draft._with_one_weight_on(path)
        paths = {found.path for found in parameters(draft)}
        return replace(draft, fixed=tuple(name for name in self.fixed if name in paths))

    def _with_one_weight_on(self, path: str) -> Draft:
        """The variable at `path` has other parts now, to which a weight for each does not apply."""
        variable = int(path.split(".")[1]) + 1 if path.startswith("secondary.") else 0
        rows = {
            f"secondary.{index}.weights.{variable}": (fmean(each.weights[variable]),)
            for index, each in enumerate(self.secondary or ())
            if index >= variable
        }
        return with_values(self, rows)

    def started(self, path: str, family: type[Covariance], scales: Scales) -> Draft:
        """With another family at `path`, at its starting values and with none of them locked."""
        free = tuple(name for name in self.fixed if not name.startswith(f"{path}."))
        return replace(self, fixed=free, is_start=True).edited(path, family.start(scales))

    def locked(self, path: str, lock: bool) -> Draft:
        """With the parameter at `path` held in a fit, or free."""
        others = tuple(name for name in self.fixed if name != path)
        return replace(self, fixed=(*others, path) if lock else others)

    def extended(self, path: str) -> Draft:
        """With one more item in the list at `path`: a zero, or a copy of the last part."""
        items = self.part(path)
        return self.edited(path, (*items, 0.0 if isinstance(items[-1], float) else items[-1]))

    def without(self, path: str, index: int) -> Draft:
        """Without one item of the list at `path`. Locks move up with the items after it."""
        items, prefix, fixed = self.part(path), path + ".", []
        for name in self.fixed:
            position, dot, rest = name.removeprefix(prefix).partition(".")
            if not name.startswith(prefix) or int(position) < index:
                fixed.append(name)
            elif int(position) > index:
                fixed.append(f"{prefix}{int(position) - 1}{dot}{rest}")
        return replace(self, fixed=tuple(fixed)).edited(path, items[:index] + items[index + 1 :])

    def reshaped(self, path: str, shape: type[Marginal], role: Role, scales: Scales) -> Draft:
        """With another shape at `path`, which keeps the nugget share and the practical range."""
        old, new = self.part(path), shape.start(scales, role)
        kept = {"nugget_share": old.nugget_share}
        if hasattr(new, "range") and all(p.value in p.bounds for p in parameters(old)):
            stretch = practical_range(old) / practical_range(new)
            if 0 < stretch < math.inf:
                kept["range"] = float(f"{new.range * stretch:.3g}")
        return self.edited(path, with_values(new, kept))

    def switched(self, name: str, on: bool, scales: Scales) -> Draft:
        """With the anisotropy or the velocity, at values that show an effect; or without."""
        speed = float(f"{0.3 * scales.of(Unit.SPEED):.2g}")
        start = Anisotropy(45.0, 0.7) if name == "anisotropy" else Velocity(speed, 0.0)
        return self.edited(name, start if on else None)


def _contents(model: Model) -> dict[str, Any]:
    return {field.name: getattr(model, field.name) for field in fields(Model)}

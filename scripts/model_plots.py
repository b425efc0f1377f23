"""Remakes the pictures and the table of keys in docs/models.md. Run it with scripts/model-plots."""

from __future__ import annotations

import dataclasses
import io
import re
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from spacetime_kriging.core.covariance import anchored, classical, kernel_mixture, seasonal, shapes
from spacetime_kriging.core.covariance.base import Covariance
from spacetime_kriging.core.covariance.geometry import Velocity
from spacetime_kriging.core.covariance.parameters import ANY, Role, Scales, fields_of, with_values
from spacetime_kriging.core.covariance.registry import FAMILIES
from spacetime_kriging.core.covariance.shapes import SHAPES
from spacetime_kriging.core.data.points import Points
from spacetime_kriging.core.model.model import Model

DOCS = Path(__file__).resolve().parents[1] / "docs"
SCALES = Scales(1.0, 1.0, 1.0, first_time=-1.0)
COLOURS = ("#1f6fa8", "#d9822b", "#3d9970")
_LOCAL = classical.Separable.start(SCALES)
_WIDE = classical.Separable.start(Scales(1.0, 3.0, 3.0))
_NARROW = classical.Separable.start(Scales(1.0, 0.4, 0.4))

# Where a family's start is nearly separable, these changes show what sets it apart.
CHARACTER: dict[str, dict[str, Any]] = {
    "cressie_huang_matern": {"interaction": 8.0, "smoothness": 1.0},
    "gneiting": {"interaction": 1.0, "decay": 0.0, "time_exponent": 2.0},
    "ma_linear": {"time_exponent": 1.0, "weight": -0.36},
    "sum_of_products": {
        "space_1.range": 1.0,
        "space_2.range": 1.0,
        "time_2.range": 1.0,
        "weight": -1.0,
    },
    "shapiro_botha": {
        "space_basis": 2,
        "time_basis": 1,
        "weights.2": (0.0, 0.0, 0.0),
        "time_nodes.2": 2.5,
    },
    "seasonal": {
        "seasons": (seasonal.Season(1.5, _NARROW), seasonal.Season(8, _WIDE)),
        "period": 10.0,
    },
    "seasonal_average": {"seasons.0.covariance": _WIDE, "seasons.1.covariance": _LOCAL},
    "dynamic": {"partial_correlations": (0.5, -0.6), "step": 0.5},
    "random_velocity": {"mean_velocity": Velocity(0.8, 0), "east_spread": 0.3, "north_spread": 0.3},
    "kernel_mixture": {
        "regions": (kernel_mixture.Region(_NARROW, -1, 0), kernel_mixture.Region(_WIDE, 1, 0))
    },
    "ma_scale_mixture": {"origin_time": -1.0},
    "ma_anchored": {"origin": anchored.Origin(-1, 0, -1), "even_share": 0.5},
    "porcu_mateu": {"origin": anchored.Origin(-1, 0, -1), "joint.range": 2.0},
}


def family_figure(covariance: Covariance) -> Figure:
    """The covariance with one point, along a line through it and over that line and time."""
    east, time = np.linspace(-3, 3, 241), np.linspace(-3, 3, 121)
    grid = Points(np.stack([east, 0 * east], axis=-1), time[:, None])
    values = Model(covariance, "days").between(grid, Points(np.zeros(2), np.zeros(1)))
    name = "Variogram" if covariance.intrinsic else "Covariance"
    values = np.abs(values) if covariance.intrinsic else values
    figure = Figure((5.6, 1.9), constrained_layout=True)
    curves, surface = figure.subplots(1, 2, gridspec_kw={"width_ratios": (3, 2)})
    for lag, colour in enumerate(COLOURS):
        curves.plot(east, values[np.argmin(np.abs(time - lag))], color=colour, label=f"u = {lag}")
    curves.set(xlabel="Offset east", ylabel=name, xlim=(-3, 3))
    curves.legend(frameon=False, ncol=3, loc="lower center", bbox_to_anchor=(0.5, 1), borderpad=0)
    top = np.abs(values).max() * 1.001
    surface.contourf(east, time, values, np.linspace(-top, top, 22), cmap="RdBu")
    surface.set(xlabel="Offset east", ylabel="Time lag")
    return figure


def shapes_figure() -> Figure:
    """Every shape with a range of 1."""
    lag, figure = np.linspace(0, 8, 400), Figure((7.2, 2.9), constrained_layout=True)
    special = {
        "matern": shapes.Matern(1, smoothness=1.5),
        "stable": shapes.Stable(1, exponent=0.5),
        "periodic": shapes.Periodic(4, period=3),
        "autoregressive": shapes.Autoregressive((0.5, -0.6)),
    }
    panels = figure.subplots(2, 5, sharey=True).ravel()
    for axes, (name, kind) in zip(panels, SHAPES.items()):
        axes.axhline(0, color="0.8", linewidth=0.8)
        axes.plot(lag, special.get(name, kind.start(SCALES, Role.TIME))(lag), color=COLOURS[0])
        axes.set(title=name, xlim=(0, 8))
    for axes in panels[len(SHAPES) :]:
        axes.set_visible(False)
    return figure


def save(figure: Figure, name: str) -> None:
    """As a PNG with a palette, which is a third of the size."""
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=100)
    path = DOCS / "images" / "models" / f"{name}.png"
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.open(buffer).convert("RGB").quantize(48, Image.FASTOCTREE).save(path, optimize=True)


def _key(field: dataclasses.Field[Any]) -> str:
    declared, notes = field.metadata, []
    bounds = declared["parameter"].bounds if "parameter" in declared else declared.get("constant")
    if declared.get("list") or declared.get("depth"):
        notes.append("table" if declared.get("depth") == 2 else "list")
    if bounds not in (None, ANY):
        notes.append(str(bounds))
    if "options" in declared:
        notes.append(" or ".join(map(str, declared["options"])))
    if field.default is not dataclasses.MISSING:
        notes.append("optional" if field.default is None else f"default {field.default}")
    return f"`{field.name}`" + (f" ({', '.join(notes)})" if notes else "")


def keys_table() -> str:
    """One row for each family, from its declaration."""
    rows = (
        f"| {number} | [`{name}`](#{name}) | {', '.join(map(_key, fields_of(family)))} |\n"
        for number, (name, family) in enumerate(FAMILIES.items(), 1)
    )
    return "| `FAMILY` | `family` | Keys |\n|---|---|---|\n" + "".join(rows)


def main() -> None:
    """Write the pictures, and replace the table."""
    matplotlib.rcParams["font.size"] = 8.5
    save(shapes_figure(), "shapes")
    for name, family in FAMILIES.items():
        save(family_figure(with_values(family.start(SCALES), CHARACTER.get(name, {}))), name)
    page = DOCS / "models.md"
    text = re.sub(r"\| `FAMILY` \|.*\n(\|.*\n)*", lambda _: keys_table(), page.read_text("utf-8"))
    page.write_text(text, "utf-8")


if __name__ == "__main__":
    main()

"""The areas and totals of all the steps, and what must be said about them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array, Mask
from ..data.observations import Observations
from ..data.steps import Step
from ..model.model import Model
from ..raster.grid import Grid
from .measure import StepFigures

FIELDS = ("area", "expected_area", "area_low", "area_high", "total", "total_low", "total_high")
_CLOSER = 'Keep to the ground that the stations cover, with a close "Mask" (MASK)'
_MOSTLY = 0.5
_OFTEN = 0.25
"""A share of the steps. An episode's peak may well lie above all the stations now and then."""
_WORTH_SAYING = 0.05
"""Of the mapped area."""
_NOTHING = 1e-9
"""Likewise: far less than a cell of any grid, and not worth showing as "8e-18 m²"."""


@dataclass(frozen=True, eq=False)
class AreasAbove:
    """An entry for each step, in time order. Areas are m², and NaN is a step without a map."""

    observations: Observations
    name: str
    """Of the values, with the level that was mapped."""
    model: Model
    grid: Grid
    threshold: float
    steps: Sequence[Step]
    polygons: Sequence[Any]
    """Multipolygons in the grid's CRS, where exceeding is more likely than not."""
    area: Array
    expected_area: Array
    area_low: Array
    area_high: Array
    total: Array
    """Value times area, summed over the ground that is above the threshold."""
    total_low: Array
    total_high: Array
    mapped_area: Array
    total_is_median: bool
    cautions: Sequence[str]
    remark: str

    @classmethod
    def of(
        cls,
        observations: Observations,
        name: str,
        model: Model,
        grid: Grid,
        threshold: float,
        steps: Sequence[Step],
        polygons: Sequence[Any],
        figures: Sequence[StepFigures],
    ) -> AreasAbove:
        """The total is the mean or the median, as the model's predictions are."""
        own = dict(zip(StepFigures._fields, np.array(figures).T))
        is_median = bool(model.mean and model.mean.statistic == "median")
        own["total"] = own["median_total" if is_median else "expected_total"]
        is_nothing = own["expected_area"] < _NOTHING * own["mapped_area"]
        for field in ("expected_area", "total"):
            own[field] = np.where(is_nothing, 0.0, own[field])
        return cls(
            observations,
            name,
            model,
            grid,
            threshold,
            steps,
            polygons,
            **{field: own[field] for field in (*FIELDS, "mapped_area")},
            total_is_median=is_median,
            cautions=list(_cautions(own, is_median, float(observations.values.max()), threshold)),
            remark=_remark(own),
        )

    @property
    def instants(self) -> Array:
        """Of the steps."""
        return np.array([step.instant for step in self.steps])

    @property
    def labels(self) -> list[str]:
        """The steps' times as text."""
        return self.observations.axis.labels(self.instants)

    @property
    def crs(self) -> str | None:
        """WKT of the polygons' CRS."""
        return self.grid.crs


def _cautions(
    own: dict[str, Array], is_median: bool, highest: float, threshold: float
) -> Iterator[str]:
    if (wild := _wild_steps(own, is_median, highest, threshold)).any():
        or_median = "" if is_median else ', or set "Statistic" (STATISTIC) to the median'
        yield (
            f"At {wild.sum():,} of {len(wild):,} steps the total or its upper end rests mostly on "
            f"values above the highest that was measured ({highest:g}), which the model allows "
            f"where there are no stations. It may be far too high. {_CLOSER}{or_median}."
        )
    if np.ptp(own["mapped_area"]) > 1e-9 * own["mapped_area"].max():
        yield (
            "Cells without a value count for nothing, and some steps have more of them than "
            "others, so their areas and totals cannot be compared. Widen the neighbourhood, or "
            "fill the covariates' gaps."
        )


def _wild_steps(own: dict[str, Array], is_median: bool, highest: float, threshold: float) -> Mask:
    """Those whose total rests on values above the `highest`; none, if that is rare and mild."""
    is_beyond = (own["total"] > own["total_high"]) & (own["area_low"] > 0)
    if highest <= max(threshold, 0.0):
        return is_beyond
    # The mean can be all rare extremes while the median is sound, so each is judged by itself.
    if is_median:
        is_wild = own["total_high"] > highest * own["area_high"]
    else:
        # Counted from a negative threshold, so that values below zero cancel none above it.
        whole = own["expected_total"] - min(threshold, 0.0) * own["expected_area"]
        is_wild = own["unseen_total"] > _MOSTLY * whole
    is_wild &= own["area_high"] > 0
    is_absurd = own["total"] > 2 * highest * np.maximum(own["area_high"], own["expected_area"])
    is_worth_saying = is_wild.mean() > _OFTEN or (is_beyond | is_absurd).any()
    return np.asarray((is_wild | is_beyond | is_absurd) & is_worth_saying)


def _remark(own: dict[str, Array]) -> str:
    is_open = own["outside_area"] > np.maximum(own["area"], _WORTH_SAYING * own["mapped_area"])
    if is_open.mean() <= _OFTEN:
        return ""
    return (
        f"At {is_open.sum():,} of {len(is_open):,} steps, most of the expected area lies outside "
        "the polygon, on ground where the data cannot rule out exceeding. It grows with the "
        f"extent of the map. {_CLOSER}, or add stations."
    )

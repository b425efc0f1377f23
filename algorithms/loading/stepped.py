"""Output layers whose features say by a number which step they belong to."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsVectorLayer

from ..compatibility import new_fields
from .layers import HAS_RANGE_PER_BAND
from .timeline import Timeline
from .vectors import SHOWN_FROM, SHOWN_UNTIL, follow_maps

STEP = "step"
"""A field that counts from 1, as the maps' bands do. Unlike a time, every format keeps it."""


def follow_steps(layer: QgsVectorLayer, timeline: Timeline) -> None:
    """Have a styled layer show one step at a time, the one that kriged maps would."""
    if layer.fields().lookupField(SHOWN_FROM) < 0:
        for name, seconds in ((SHOWN_FROM, timeline.starts), (SHOWN_UNTIL, timeline.ends)):
            layer.addExpressionField(_by_step(seconds), new_fields({name: "Double"}).at(0))
        table = layer.attributeTableConfig()
        table.update(layer.fields())
        for position, column in enumerate(table.columns()):
            if column.name in (SHOWN_FROM, SHOWN_UNTIL):
                table.setColumnHidden(position, True)
        layer.setAttributeTableConfig(table)
    follow_maps(layer, timeline, as_bands=HAS_RANGE_PER_BAND and len(timeline.starts) > 1)


def _by_step(seconds: tuple[int, ...]) -> str:
    index, gaps = f'(to_int("{STEP}") - 1)', np.unique(np.diff(seconds)).tolist()
    if len(gaps) == 1:
        return f"{seconds[0]} + {gaps[0]} * {index}"
    return f"array_get(array({', '.join(map(str, seconds))}), {index})"

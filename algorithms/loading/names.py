"""What to call the stations on maps and plots, even if no station field was chosen."""

from __future__ import annotations

import re

import numpy as np

from ...core.arrays import Array, Indices
from ...core.data.observations import Observations
from ..inputs import Inputs
from ..reading.points import texts_of

_MOST_STATIONS = 2000
_NAME = re.compile(r"name|nom|station|site|well", re.IGNORECASE)


def station_names(data: Observations, feature_ids: Indices, inputs: Inputs) -> Array:
    """One for each station of the network; empty text where there is none.

    Without a station field they come from a field that tells all the stations apart, and is the
    same in each one's first and last row. That is for display only, and changes no result.
    """
    network, layer = data.network, inputs["INPUT"]
    if data.stations is not None or data.rows is None or len(network.names) > _MOST_STATIONS:
        return network.names
    stations = network.station_of[network.row_of]
    first = np.unique(stations, return_index=True)[1]
    last = len(stations) - 1 - np.unique(stations[::-1], return_index=True)[1]
    texts = texts_of(layer, feature_ids[data.rows[np.append(first, last)]])
    taken = (inputs["VALUE_FIELD"], inputs["TIME_FIELD"], *layer.coordinate_fields)
    fields = [field for field in layer.fields if field.name() in texts.keys() - taken]
    likely = [field for field in fields if _NAME.search(field.name())]
    # In a single visit, a remark would tell the stations apart as well as a name does.
    others = [field for field in fields if not field.isNumeric()] if network.has_stations else []
    for field in likely + others:
        names, again = np.array(texts[field.name()]).reshape(2, -1)
        distinct = len(set(names) - {""}) == len(names)
        if distinct and (names == again).all() and not all(map(_is_fraction, names)):
            return np.asarray(names)
    return network.names


def _is_fraction(text: str) -> bool:
    """Such as a coordinate or a well's depth."""
    return re.fullmatch(r"-?\d+[.,]\d+", text) is not None

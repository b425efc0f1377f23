"""The questions: their words, and the algorithm and the files that answer each."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from ...algorithms.translation import tr


@dataclass(frozen=True)
class Question:
    """`asks` and `layers` are by parameter name."""

    algorithm: str
    button: str
    """In two short lines, so that all the buttons fit in one row of the dock."""
    text: str
    explanation: str
    asks: Mapping[str, tuple[str, str]]
    """The label and the hint of each thing that the user is asked for."""
    folder: str
    layers: Mapping[str, str]
    """Their files in the folder. With none, the folder is the output."""
    ready: str
    needs_threshold: bool = False


def questions() -> list[Question]:
    """In the order of the dock."""
    return [
        Question(
            "summarise",
            tr("Better or\nworse?"),
            tr("Is it getting better or worse?"),
            tr(
                "Maps where the values rose and where they fell over the period, and greys out "
                "the places where the data cannot tell. It is no forecast."
            ),
            {"THRESHOLD": (tr("Limit"), tr("Optional: also count the steps above it."))},
            "summary",
            {},
            tr("The trend is on the map: red rose, blue fell, and grey is unsure."),
        ),
        Question(
            "areaabove",
            tr("Area above\na limit?"),
            tr("How large is the area above a limit?"),
            tr(
                "Outlines the ground that is probably above the limit at each step. The report "
                "plots its area through time, and how sure that is."
            ),
            {"THRESHOLD": (tr("Limit"), tr("In the unit of the values."))},
            "area_above",
            {"OUTPUT": "area_above.gpkg"},
            tr("The areas are ready. Press Play in the Temporal Controller."),
            needs_threshold=True,
        ),
        Question(
            "network",
            tr("Stations to\ndrop or add?"),
            tr("Which stations could go, and where should a new one be?"),
            tr(
                "Numbers the stations in the order in which the maps would miss them least, and "
                "proposes new sites where they would help most."
            ),
            {
                "ADD": (tr("New sites"), tr("How many to propose. 0 only ranks the stations.")),
                "THRESHOLD": (
                    tr("Limit"),
                    tr("Optional: put them where it is least sure whether this is exceeded."),
                ),
            },
            "network",
            {"OUTPUT": "stations.gpkg", "OUTPUT_NEW": "new_sites.gpkg"},
            tr("The stations are on the map. Number 1 would be missed least."),
        ),
    ]

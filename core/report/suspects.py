"""What the screening found, as parts of a report."""

from __future__ import annotations

from ..data.observations import USED
from ..screening.screen import Screening
from .markup import Html, callout, hint, join, section, table, tag
from .text import number

_LISTED = 15
"""Rows for each finding."""


def screening_callouts(screening: Screening) -> Html:
    """A warning for each finding."""
    return join(
        *(
            callout(tag("strong", f"{each.topic}. "), str(each), warning=True)
            for each in screening.findings
        )
    )


def suspects_section(screening: Screening) -> Html:
    """The worst rows of each finding; nothing if there are none."""
    data, origin, lines = screening.observations, screening.origin, []
    for finding in screening.findings:
        rows = finding.rows[:_LISTED]
        times, ids = data.axis.labels(data.instants[rows]), origin.ids_of(data, rows)
        lines += [
            (
                finding.topic,
                str(ids[index]),
                "" if data.stations is None else data.stations[row],
                f"{data.x[row]:.8g}, {data.y[row]:.8g}",
                times[index],
                number(float(data.values[row])),
                finding.remarks[index] if finding.remarks else "",
            )
            for index, row in enumerate(rows)
        ]
    if not lines:
        return Html()
    total = sum(len(each.rows) for each in screening.findings)
    notes = [f"These are the worst {len(lines)} of {total:,}."] if total > len(lines) else []
    notes.append('The output "Suspect rows" has them all as a layer.')
    if data.outliers != USED and screening.treated() is not data:
        notes.append("The rest of this report is without the outliers and strays.")
    header = ("Finding", "Feature", "Station", "Place", "Time", "Value", "Remark")
    return section(
        "Suspect rows", table(header, lines, text_columns=(0, 2, 3, 4, 6)), hint(" ".join(notes))
    )

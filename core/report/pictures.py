"""Plots as pictures inside a page."""

from __future__ import annotations

import base64
import io
from typing import TYPE_CHECKING, Callable

from .markup import Html, hint, tag

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDTH_INCHES = 10.5
_SCREEN_DPI = 90
_SHARPNESS = 1.6


def picture(draw: Callable[[Figure], None], caption: str, height: float = 3.6) -> Html:
    """What `draw` draws, `height` inches high; without matplotlib, a line that says so."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        return hint("Install the Python package matplotlib to see a plot here.")
    figure = Figure(figsize=(_WIDTH_INCHES, height), constrained_layout=True)
    draw(figure)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=_SCREEN_DPI * _SHARPNESS, metadata={"Software": None})
    source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode("ascii")
    img = tag("img", src=source, alt=caption, width=str(round(_WIDTH_INCHES * _SCREEN_DPI)))
    return tag("figure", img, tag("figcaption", caption))

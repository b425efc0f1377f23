"""Which observations a prediction uses."""

from __future__ import annotations

from dataclasses import dataclass

from ...data.timeaxis import Duration
from ...errors import SettingsError

NEIGHBOURHOODS = ("automatic", "all", "window", "nearest")
MAX_NEIGHBOURS = 2000
MAX_SECTORS = 16


@dataclass(frozen=True)
class Neighbourhood:
    """Which observations a prediction uses. What is left as None is worked out.

    Args:
        kind: "automatic", "all", "window" or "nearest".
        time_window: Either side of the predicted time, inclusive.
        max_points: How many "nearest" takes, of each variable.
        min_points: A target with fewer gets no value.
        radius: In metres.
        sectors: Share the nearest among this many directions.
        past_only: Use nothing later than the predicted time.

    Example:
        >>> Neighbourhood("window", Duration(3, "days"), past_only=True).kind
        'window'
    """

    kind: str = "automatic"
    time_window: Duration | None = None
    max_points: int | None = None
    min_points: int = 1
    radius: float | None = None
    sectors: int = 1
    past_only: bool = False

    def __post_init__(self) -> None:
        if self.kind not in NEIGHBOURHOODS:
            raise SettingsError(f"The neighbourhood must be one of {', '.join(NEIGHBOURHOODS)}.")
        if self.max_points is not None and not 1 <= self.max_points <= MAX_NEIGHBOURS:
            raise SettingsError(
                f'"Maximum points" must be from 1 to {MAX_NEIGHBOURS}. '
                "For more, use the time window or all points."
            )
        if self.min_points < 1:
            raise SettingsError('"Minimum points" must be at least 1.')
        if self.max_points is not None and self.min_points > self.max_points:
            raise SettingsError(
                f'"Minimum points" ({self.min_points}) is above "Maximum points" '
                f"({self.max_points}), so no cell would get a value. Lower the minimum."
            )
        if self.radius is not None and not self.radius > 0:
            raise SettingsError('"Radius" must be above 0 metres. Clear it to have no limit.')
        if not 1 <= self.sectors <= MAX_SECTORS:
            raise SettingsError(f'"Sectors" must be from 1 to {MAX_SECTORS}.')
        if self.time_window is not None and not self.time_window.count >= 0:
            raise SettingsError('"Time window" cannot be negative.')


AUTOMATIC = Neighbourhood()

"""The sizes beyond which a table is refused."""

from __future__ import annotations

from ..errors import LimitError

MAX_BYTES = 2_000_000_000
MAX_LINES = 5_000_000
MAX_COLUMNS = 16_384
MAX_CELL_LENGTH = 32_767
"""Like the columns, as in Excel."""
MAX_CELLS = 100_000_000
MAX_MEASUREMENTS = 10_000_000
MAX_VARIABLES = 500
"""With their flags and the stations' fields, they still fit in a GeoPackage."""

SPLIT_IT = "Split it, by year or by variable, and prepare each part."


def require_within(count: int, most: int, what: str, table: str, way_on: str = SPLIT_IT) -> None:
    """Raise `LimitError` if the table has too many of `what`."""
    if count > most:
        raise LimitError(f'"{table}" has more than {most:,} {what}, which is the limit. {way_on}')

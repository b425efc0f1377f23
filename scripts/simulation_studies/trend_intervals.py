"""How often the 95% intervals of `summarise` hold the true mean, trend and change."""

import tempfile

from support.trends import CASES, MEASURES, trial

from .common import heading, row, with_error

SETS = 1


def replicate(number, _rng):
    """Seeded by its number alone, so that the first fields are those of the tests."""
    with tempfile.TemporaryDirectory() as folder:
        for name, case in CASES.items():
            for measure, value in trial(number, folder, **case).items():
                yield name, "true", measure, value


def table(columns):
    """Percentages. The first three should be 95, and the others 0."""
    yield from heading("Case", *map(str.capitalize, MEASURES))
    for name in CASES:
        yield row(name, *(with_error(100 * columns[name, "true", each], 1) for each in MEASURES))

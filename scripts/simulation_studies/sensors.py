"""What eighty biased sensors add to ten stations, and what a useless variable costs."""

import numpy as np
from spacetime_kriging.core.progress import SILENT
from support.sensors import Town

from .common import heading, row, with_error

SETS = 1
_CASES = {
    "Stations alone": (),
    "With the sensors": ("sensor",),
    "With a useless variable": ("useless",),
}


def replicate(number, _rng):
    """Seeded by its number alone, so that the first towns are those of the tests."""
    town = Town.draw(number)
    for name, others in _CASES.items():
        rmse, coverage = town.scores(town.read(*others), None, progress=SILENT)
        yield name, "fitted", "rmse", rmse
        yield name, "fitted", "coverage", coverage


def table(columns):
    alone = columns["Stations alone", "fitted", "rmse"]
    yield from heading("Case", "RMSE", "Against the stations alone (%)", "Inside 95% interval (%)")
    for name in _CASES:
        rmse, coverage = (np.array(columns[name, "fitted", each]) for each in ("rmse", "coverage"))
        change = with_error(100 * (rmse / alone - 1), 1)
        yield row(name, with_error(rmse, 2), change, with_error(100 * coverage, 1))

"""The bundled data as observations, without QGIS."""

import csv
from functools import cache
from pathlib import Path

from spacetime_kriging.core import read_observations

ROOT = Path(__file__).resolve().parents[2]
REFERENCE = ROOT / "tests" / "reference"
HARD_CASES = ROOT / "tests" / "cases"


@cache
def pm10(days=365):
    """The first days of the German sample, with altitude as a covariate."""
    with (ROOT / "sample_data" / "pm10_germany_2005.csv").open() as file:
        rows = list(csv.DictReader(file))
    x, y, altitude, date, value = (
        [row[name] for row in rows] for name in ("x", "y", "altitude", "date", "pm10")
    )
    year = read_observations(x, y, date, value, crs=32632, covariates={"altitude": altitude})
    return year.subset(year.instants < year.instants.min() + days * 86400)

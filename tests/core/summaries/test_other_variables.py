"""Summaries under cokriging and at a depth, against plain solves of each step's own rows."""

import numpy as np
import pytest
from scipy import linalg
from spacetime_kriging import core
from support.plain_cokriging import CASES, ERROR, Rows


def weights_of(lake, rows, target):
    design, noise = lake.design(rows), np.diag(ERROR * (rows.variable == 0))
    corner = np.zeros((design.shape[1],) * 2)
    system = np.block([[lake.covariances(rows, rows) + noise, design], [design.T, corner]])
    right = np.vstack([lake.covariances(rows, target), lake.design(target).T])
    return linalg.solve(system, right)[: len(rows), 0]


@pytest.mark.parametrize("name", ["depth", "cokriging", "both"])
@pytest.mark.parametrize(("days", "reach"), [(6, None), (6, 1), (60, 1)])
def test_the_variance_of_a_trend_equals_a_plain_solve(name, days, reach, tmp_path):
    lake = CASES[name]
    rows, level = lake.rows(days=days), 6.5 if lake.vertical else None
    around = (
        core.Neighbourhood("window", core.Duration(1, "days"))
        if reach
        else core.Neighbourhood("all")
    )
    options = {"model": lake.model(), "neighbourhood": around, "pixel_size": 40e3, "level": level}
    found = core.summarise(lake.read(rows), tmp_path, summaries=["trend"], **options)
    x, y = (each[1] for each in found.grid.centres(found.grid.whole))
    day, zero = np.arange(float(days)), np.zeros(days, dtype=int)
    cell = Rows(x + zero, y + zero, day, (level or 0.0) + zero, zero, zero)
    slope, weights = 365.25 * (day - day.mean()) / (days * day.var()), np.zeros(len(rows))
    for step in range(days):
        near = np.abs(rows.day - step) <= (reach or days)
        weights[near] += slope[step] * weights_of(lake, rows[near], cell[[step]])
    among = lake.covariances(rows, rows) + np.diag(ERROR * (rows.variable == 0))
    variance = slope @ lake.covariances(cell, cell) @ slope + weights @ among @ weights
    variance -= 2 * weights @ lake.covariances(rows, cell) @ slope
    assert found.read("trend_variance").ravel()[1] == pytest.approx(variance, rel=1e-5)

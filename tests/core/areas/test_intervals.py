"""The intervals for areas and totals hold the truth as often as they claim."""

from dataclasses import replace

import numpy as np
import pytest
from spacetime_kriging import core
from spacetime_kriging.core.areas import intervals
from spacetime_kriging.core.areas.result import FIELDS
from spacetime_kriging.core.progress import Progress
from support.gridded_truth import WIDTH, GriddedTruth, separable
from support.plain_kriging import recording

LOG = {"transform": "log"}
NEAREST = core.Neighbourhood("nearest", max_points=4)
CASES = {
    "plain": ({}, 0.5, {}, {}),
    "mostly nugget": ({"nugget": 2.0}, 1.0, {}, {}),
    "lognormal": ({"sill": 4.0}, 5.0, LOG, {}),
    "non-detects": ({}, 2.0, LOG, {"limit": 1.2}),
    "nearest": ({}, 0.5, {}, {"neighbourhood": NEAREST}),
    "period means": ({}, 2.0, LOG, {"period_mean": True, "step": 2}),
}
STEPS = 100


@pytest.mark.parametrize("case", CASES)
def test_nine_in_ten_intervals_hold_the_truth(case, monkeypatch):
    # So few cells are quick, and leave far more sampling error to allow for than a real run has.
    monkeypatch.setattr(intervals, "SAMPLED_CELLS", 100)
    field, threshold, mean, options = CASES[case]
    period = options.get("step", 1)
    truth = GriddedTruth.draw(0, 24, 12, STEPS * period, back=np.exp if mean else None, **field)
    found = truth.estimate(threshold, separable(**field, mean=mean), **options)
    missed = truth.misses(found, period).sum(axis=1).mean(axis=1)
    assert np.abs(missed - 0.1).max() < 3 * np.sqrt(0.09 / STEPS)


@pytest.mark.parametrize(
    ("field", "threshold"),
    [({}, 1.0), ({"nugget": 1.0}, 2.0), ({"reach": 60.0}, 1.0), ({"nugget": 0.0}, 8.0)],
)
def test_the_ends_are_those_of_plain_realisations_of_every_cell(field, threshold):
    truth = GriddedTruth.draw(2, 36, 25, 1, back=np.exp, **field)
    mean = {**LOG, "known": 0.0}
    found = truth.estimate(threshold, separable(**field, mean=mean, inflation=1.3))
    distance = np.hypot(truth.x[:, None] - truth.x, truth.y[:, None] - truth.y)
    prior = np.exp(-distance / field.get("reach", 300.0)) + field.get("nugget", 0.1) * (
        distance == 0
    )
    cells, rows = slice(36**2), slice(36**2, None)
    weights = np.linalg.solve(prior[rows, rows], prior[rows, cells]).T
    root = np.linalg.cholesky(1.3 * (prior[cells, cells] - weights @ prior[rows, cells]))
    noise = np.random.default_rng(0).normal(size=(3000, 36**2))
    values = np.exp(weights @ np.log(truth.values[0, rows]) + noise @ root.T)
    areas = (values > threshold) * (WIDTH / 36) ** 2
    ends = [found.area_low, found.area_high], [found.total_low, found.total_high]
    for drawn, own in zip((areas.sum(axis=1), (areas * values).sum(axis=1)), ends):
        expected = np.quantile(drawn, [0.05, 0.95])
        np.testing.assert_allclose(np.ravel(own), expected, atol=0.12 * np.ptp(expected))


def test_a_seed_repeats_and_a_step_does_not_depend_on_the_others():
    truth, model = GriddedTruth.draw(3, 30, 10, 3), separable()
    whole, alone = truth.estimate(0.2, model), truth.estimate(0.2, model, start=1, end=1)
    for name in FIELDS:
        assert getattr(alone, name)[0] == pytest.approx(getattr(whole, name)[1], rel=1e-6)
    other = truth.estimate(0.2, model, start=1, end=1, seed=2)
    assert other.total_high != alone.total_high and other.total == alone.total


def test_a_lognormal_far_from_the_wells_draws_a_warning_and_the_median_stays_in_its_band():
    truth = GriddedTruth.draw(4, 2, 12, 3, sill=9.0, back=np.exp)
    wide = {"extent": (-3e3, -3e3, 4e3, 4e3), "pixel_size": 500}
    progress, log = recording()
    truth.estimate(5, separable(sill=16.0, mean=LOG), progress=progress, **wide)
    assert any("far too high" in line and "MASK" in line for line in log)
    model = separable(sill=16.0, mean={**LOG, "statistic": "median"})
    found = truth.estimate(5, model, **wide)
    assert np.all((found.total_low < found.total) & (found.total < found.total_high))


def test_negative_totals_draw_no_warning():
    truth = GriddedTruth.draw(4, 6, 12, 3)
    truth = replace(truth, values=truth.values - truth.values[:, 36:].max() + 0.1)
    found = truth.estimate(np.median(truth.values), separable())
    assert np.all(found.total_high < 0) and not found.cautions


def test_a_step_without_a_map_has_no_figures():
    truth, (progress, log) = GriddedTruth.draw(5, 6, 10, 3), recording()
    around = core.Neighbourhood("window", core.Duration(1, "days"))
    found = truth.estimate(0, separable(), neighbourhood=around, end=5, step=5, progress=progress)
    assert np.isfinite(found.total_low[0]) and found.polygons[1].is_empty
    assert all(np.isnan(getattr(found, name)[1]) for name in FIELDS)
    assert any("cannot be compared" in line for line in log)


def test_it_shows_progress_and_can_be_cancelled():
    truth, shares = GriddedTruth.draw(6, 6, 10, 40), []
    progress = Progress(on_fraction=shares.append, is_cancelled=lambda: max([0, *shares]) > 0.3)
    with pytest.raises(core.Cancelled):
        truth.estimate(0, separable(), progress=progress)
    assert shares[-1] < 0.4

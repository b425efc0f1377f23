"""Quick, seeded versions of the study in docs/explore.md."""

import pytest
from support.assumption_cases import CASES

# Replicates of the cases that are cheap to simulate.
QUICK = {
    ("Independence", "Skewed, with station offsets and a common signal"): 30,
    ("Independence", "20 stations, 200 steps, range 5"): 10,
    ("Given model", "15 stations, 15 steps"): 20,
    ("Given model", "20 stations, 30 steps, range a third of the model's"): 6,
    ("Separability", "20 stations, 30 steps"): 100,
    ("Separability", "Slow: time range 10 steps"): 40,
    ("Separability", "Station offsets of variance 0.5"): 20,
    ("Full symmetry", "20 stations, 30 steps"): 100,
    ("Full symmetry", "Station offsets and a common signal"): 40,
    ("Full symmetry", "Drift of 25 a step, 60 steps"): 20,
    ("Full symmetry", "3,000 scattered points, drift of 10"): 5,
}


@pytest.mark.parametrize(("test", "data"), QUICK)
def test_rejects_seldom_if_the_assumption_holds_and_often_if_not(test, data):
    (case,) = (case for case in CASES if (case.test, case.data) == (test, data))
    replicates = QUICK[test, data]
    rate = case.rejection_rate(replicates)
    if case.holds:
        assert rate <= 0.05 + 2.5 * (0.05 * 0.95 / replicates) ** 0.5
    else:
        assert rate >= 0.4

import numpy as np
import pytest
from spacetime_kriging.core.chain.settings import Mean
from spacetime_kriging.core.covariance.classical import Metric
from spacetime_kriging.core.covariance.shapes import Exponential
from spacetime_kriging.core.errors import DataError
from spacetime_kriging.core.model.model import Model
from spacetime_kriging.core.selection.compare import compare_families
from spacetime_kriging.core.validation.crossvalidation import cross_validate
from support.families import simulate
from support.plain_kriging import stations

TRUTH = Model(Metric(4.0, 8e3, Exponential(3e4)), "days", nugget=0.1)


def test_the_true_family_wins_by_cross_validation_and_by_aic():
    data = simulate(TRUTH, np.random.default_rng(0), 16, 12)
    found = compare_families(
        data, None, ("independent", "metric", "sum"), "ml", scheme="observation"
    )
    best = found.rows[0]
    assert (best.family, best.fit) == ("metric", found.best)
    assert best.aic == min(row.aic for row in found.rows)
    assert [row.scores.crps for row in found.rows] == sorted(r.scores.crps for r in found.rows)
    assert best.scores == cross_validate(data, found.best.model, scheme="observation").scores


def test_a_family_that_fails_comes_last_and_least_squares_has_no_aic():
    best, failed = compare_families(stations(), Mean(known=20.0), ("linear", "metric"), "wls").rows
    assert (best.family, best.aic, failed.scores) == ("metric", None, None)
    assert "simple kriging" in failed.failure


def test_if_all_fail_the_cause_is_raised():
    with pytest.raises(DataError, match="simple kriging"):
        compare_families(stations(), Mean(known=20.0), ("linear",))

"""An option takes effect, or the run says that it does not."""

import pytest
from support.qgis_cases import (
    GRID,
    model_file,
    network,
)
from support.qgis_runs import (
    run,
)


@pytest.mark.parametrize(
    ("algorithm", "options", "words"),
    [
        (
            "crossvalidate",
            {"REFIT": True, "FAMILY": 1, "METHOD": 1},
            '"Model family" has no effect',
        ),
        ("fit", {"ESTIMATOR": 1}, '"Estimator" and bins have no effect'),
        ("fit", {"DISTANCE_BINS": 5, "METHOD": 5}, "bins have no effect"),
        ("fit", {"ESTIMATOR": 1, "METHOD": 1}, None),
        ("krige", {"BOX_COX_LAMBDA": 0.3, **GRID}, "lambda has no effect"),
    ],
)
def test_an_option_has_an_effect_or_draws_a_warning(algorithm, options, words):
    found = run(algorithm, **network().inputs(), MODEL=model_file(), **options).warnings
    assert words in found if words else "no effect" not in found


def test_each_step_alone_is_scored_with_the_refitted_models():
    # With a single time, the two are one and the same cross-validation.
    given = {**network(40, 1).inputs(), "FAMILY": 2, "METHOD": 4}
    refitted, once = (run("crossvalidate", **given, REFIT=refit) for refit in (True, False))
    assert refitted["RMSE_EACH_STEP"] == pytest.approx(refitted["RMSE"], rel=1e-9)
    assert refitted["RMSE"] != pytest.approx(once["RMSE"], rel=1e-3)

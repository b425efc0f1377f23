"""The nearest neighbourhood and its filters, against sorting every distance."""

import numpy as np
import pytest
from spacetime_kriging.core.covariance.classical import Separable
from spacetime_kriging.core.covariance.shapes import Exponential
from spacetime_kriging.core.data.steps import Step
from spacetime_kriging.core.data.timeaxis import Duration
from spacetime_kriging.core.kriging.kriger import Kriger
from spacetime_kriging.core.kriging.neighbourhoods.settings import Neighbourhood
from spacetime_kriging.core.kriging.neighbourhoods.speed import search_speed
from spacetime_kriging.core.model.model import Model
from support.plain_kriging import (
    COVARIANCES,
    DAY,
    START,
    plain_kriging,
    points_of,
    scattered,
    somewhere,
    stations,
)

MODEL = Model(COVARIANCES["metric"], "days", nugget=0.3, measurement_error=0.2)
HOODS = {
    "plain": Neighbourhood("nearest", max_points=12),
    "one": Neighbourhood("nearest", max_points=1),
    "more than there are": Neighbourhood("nearest", max_points=400),
    "radius": Neighbourhood("nearest", max_points=12, radius=9e3, min_points=3),
    "past": Neighbourhood("nearest", max_points=12, past_only=True),
    "window": Neighbourhood("nearest", Duration(8, "hours"), max_points=12),
    "sectors": Neighbourhood("nearest", max_points=12, sectors=4),
    "everything": Neighbourhood("nearest", Duration(3, "days"), 10, 2, 4e4, 3, True),
    "window with radius": Neighbourhood("window", Duration(2, "days"), radius=3e4),
    "all with radius": Neighbourhood("all", radius=2e4),
}


def neighbours_by_sorting(data, hood, x, y, instant):
    east, north, lag = data.x - x, data.y - y, (data.instants - instant) / DAY
    allowed = np.hypot(east, north) <= (hood.radius or np.inf)
    if hood.time_window:
        allowed &= np.abs(lag) <= hood.time_window.length_in("days")
    if hood.past_only:
        allowed &= lag <= 0
    order = np.lexsort((lag, east**2 + north**2 + (15e3 * lag) ** 2))
    order = order[allowed[order]]
    if hood.sectors > 1:
        sector = np.degrees(np.arctan2(east, north))[order] % 360 // (360 / hood.sectors)
        rank = np.array([np.sum(sector[:i] == sector[i]) for i in range(len(order))])
        order = order[rank < np.ceil(hood.max_points / hood.sectors)]
    return order[: hood.max_points]


@pytest.mark.parametrize("hood", HOODS.values(), ids=HOODS)
@pytest.mark.parametrize(
    "data", [stations(20, 12, errors=True), scattered()], ids=["stations", "scattered"]
)
def test_each_cell_equals_a_plain_solve_on_its_neighbours(data, hood):
    # A fine patch shares neighbour sets and candidate lists; the other points do not.
    patch = np.mgrid[44e4:45e4:32j, 554e4:555e4:32j].reshape(2, -1)
    x, y = np.hstack([patch, somewhere(40)])
    step = Step(START + 5 * DAY)
    [found] = Kriger(data, MODEL, hood).at_steps(x, y, [step])
    for i in [*range(0, 1024, 41), *range(1024, len(x), 2)]:
        rows = neighbours_by_sorting(data, hood, x[i], y[i], step.instant)
        if len(rows) < hood.min_points:
            assert np.isnan(found.mean[i])
            continue
        target = points_of(data, x[i], y[i], step.instant)
        mean, covariance = plain_kriging(data.subset(rows), MODEL, target)
        assert (found.mean[i], found.variance[i]) == pytest.approx((mean[0], covariance[0, 0]))


def test_ties_on_a_lattice_do_not_depend_on_row_order_or_company():
    data = stations(25, 6, gaps=0)
    site = np.arange(150) // 6
    data.x[:], data.y[:] = 4e5 + site % 5 * 15e3, 55e5 + site // 5 * 15e3
    x, y = np.mgrid[4e5:46e4:33j, 55e5:556e4:33j].reshape(2, -1)
    hood, instants = Neighbourhood("nearest", max_points=9), np.full(len(x), START + 2 * DAY)
    [together] = Kriger(data, MODEL, hood).at_steps(x, y, [Step(instants[0])])
    shuffled = Kriger(data.subset(np.random.default_rng(0).permutation(150)), MODEL, hood)
    few = shuffled.at_points(x[::68], y[::68], instants[::68])
    np.testing.assert_allclose(few.mean, together.mean[::68], rtol=1e-12)


def test_the_speed_of_a_separable_model_is_the_ratio_of_its_ranges():
    model = Model(Separable(1.0, Exponential(3e4, 0.0), Exponential(4.0)), "days")
    sample = Kriger(stations(days=40), model).sample
    assert search_speed(sample, model) == pytest.approx(3e4 / 4, rel=0.08)

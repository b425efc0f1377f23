"""What must hold for every family. A family enters by being in the registry."""

import pickle
from dataclasses import fields, replace

import numpy as np
import pytest
from spacetime_kriging.core.covariance.base import Covariance, StationaryCovariance
from spacetime_kriging.core.covariance.parameters import Unit, parameters, with_values
from spacetime_kriging.core.covariance.registry import FAMILIES
from spacetime_kriging.core.data.points import Points
from spacetime_kriging.core.errors import ModelError
from spacetime_kriging.core.model.file import model_from_json, model_to_json
from spacetime_kriging.core.model.model import Model
from support.families import GLOBE, PLANE, lattice, random_model, random_points, scales_in
from support.samples import ROOT

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=FAMILIES)
def family(request):
    return FAMILIES[request.param]


@pytest.fixture
def rng():
    return np.random.default_rng(4)


def test_the_order_of_families_is_kept():
    """Saved Processing models hold a family's position."""
    released = (
        "metric separable product_sum sum_metric sum independent nested cressie_huang_gaussian "
        "cressie_huang_cauchy cressie_huang_matern gneiting de_iaco ma_matern ma_poisson "
        "ma_negative_binomial ma_linear stein sum_of_products shapiro_botha seasonal "
        "seasonal_average dynamic random_velocity kernel_mixture ma_scale_mixture ma_anchored "
        "porcu_mateu power linear "
    )
    assert (" ".join(FAMILIES) + " ").startswith(released)


@pytest.mark.parametrize("space", [PLANE, GLOBE], ids=["plane", "globe"])
def test_matrices_are_symmetric_and_positive_semi_definite(family, space, rng):
    for _ in range(8):
        model = random_model(family, rng, space)
        model.require_valid_in(space.dimension, 2e7 * space.on_globe)
        for points in (lattice(space), random_points(rng, 80, space)):
            matrix = model.matrix(points, points)
            size = np.abs(matrix).max()
            assert np.abs(matrix - matrix.T).max() <= 1e-10 * size, model
            if model.covariance.intrinsic:
                matrix = matrix - matrix.mean(axis=0)
                matrix -= matrix.mean(axis=1, keepdims=True)
            assert np.linalg.eigvalsh(matrix)[0] >= -1e-10 * size, model


def test_a_file_gives_back_the_same_model(family, rng):
    for space in (PLANE, GLOBE) * 3:
        model = random_model(family, rng, space)
        assert model_from_json(model_to_json(model)) == model
        assert pickle.loads(pickle.dumps(model)) == model


def test_stations_broadcast_against_times(family, rng):
    model = replace(random_model(family, rng), nugget=0.5)
    a, b = lattice(side=2, times=3), lattice(side=3, times=2)
    compact_a = Points(a.position[:4, None, None], a.time[::4, None, None, None])
    compact_b = Points(b.position[:9], b.time[::9, None])
    compact = model.between(compact_a, compact_b)
    assert compact.shape == (3, 4, 2, 9)
    np.testing.assert_allclose(compact.reshape(12, 18), model.matrix(a, b), atol=1e-12)
    assert model.between(a[0], b[3]) == pytest.approx(compact.flat[3], abs=1e-12)


def test_stationary_families_are_blind_to_a_shift(family, rng):
    model, points = random_model(family, rng), random_points(rng, 30)
    moved = Points(points.position + np.array([4e4, -1e4]), points.time + 2.5)
    same = np.allclose(model.matrix(points, points), model.matrix(moved, moved), atol=1e-9)
    assert same == model.covariance.stationary


WITH_TERMS = [
    name
    for name, each in FAMILIES.items()
    if each.separable_terms is not Covariance.separable_terms
]


@pytest.mark.parametrize("family", WITH_TERMS, indirect=True)
def test_separable_terms_add_up_to_the_covariance(family, rng):
    distance, lag = np.linspace(0, 1e5, 7), np.arange(0, 5, 0.5)[:, None]
    for _ in range(4):
        covariance = random_model(family, rng).covariance
        assert isinstance(covariance, StationaryCovariance)
        total = np.zeros((len(lag), len(distance)))
        for term in pickle.loads(pickle.dumps(covariance.separable_terms())):
            in_space = 1 if term.space is None else term.space(distance)
            total += term.weight * in_space * (1 if term.time is None else term.time(lag))
        np.testing.assert_allclose(total, covariance.at(distance, lag), atol=1e-12)


def test_starts_are_valid_and_follow_the_units(family):
    scales = scales_in(PLANE)
    other = replace(scales, variance=100 * scales.variance, distance=1000 * scales.distance)
    other = replace(other, centre=(5e7, 5e7))
    points = lattice(side=3, times=3)
    far = Points(1000 * points.position, points.time)
    for start, rescaled in zip(family.starts(scales), family.starts(other)):
        matrix = Model(start, "days").matrix(points, points)
        np.testing.assert_allclose(
            Model(rescaled, "days").matrix(far, far), 100 * matrix, atol=1e-8
        )
        for found in parameters(start):
            low, high = found.declaration.search
            assert low <= found.value / scales.of(found.unit) <= high, found.path


def test_values_outside_the_bounds_are_refused_with_the_bound(family, rng):
    model = replace(random_model(family, rng), nugget=1.0)
    for found in parameters(model):
        with pytest.raises(ModelError, match=found.path):
            with_values(model, {found.path: np.nan})
        for end, outward in ((found.bounds.lower, -1), (found.bounds.upper, 1)):
            if np.isfinite(end):
                with pytest.raises(ModelError) as refusal:
                    with_values(model, {found.path: end + outward * 1e-4 * (1 + abs(end))})
                assert f'"{found.path}"' in str(refusal.value)
                assert f" {end:.10g}" in str(refusal.value)


def test_the_ends_of_a_fit_s_search_give_finite_values(family):
    scales, points = scales_in(PLANE), lattice(side=3, times=3)
    model = Model(family.start(scales), "days")
    for found in parameters(model):
        if found.owner.bounds_of(found.name) is None and "time_range_1" not in found.path:
            for end in found.declaration.search:
                size = 1 if found.unit is Unit.NUMBER else scales.of(found.unit)
                extreme = with_values(model, {found.path: end * size})
                assert np.isfinite(extreme.matrix(points, points)).all(), found.path


def test_the_manual_has_its_formula_picture_and_keys(family):
    page = (ROOT / "docs" / "models.md").read_text("utf-8")
    assert f"### {family.family}\n\n    " in page
    assert f"(images/models/{family.family}.png)" in page
    [row] = [line for line in page.splitlines() if f"| [`{family.family}`]" in line]
    assert all(f"`{field.name}`" in row for field in fields(family))

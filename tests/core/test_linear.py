"""The direct calls of the BLAS, against numpy, for every layout of memory."""

import numpy as np
import pytest
from spacetime_kriging.core import linear
from spacetime_kriging.core.kriging.kriger import Kriger
from spacetime_kriging.core.kriging.neighbourhoods.settings import Neighbourhood
from spacetime_kriging.core.kriging.solvers import dense, linalg
from spacetime_kriging.core.model.model import Model
from support.plain_kriging import COVARIANCES, DAY, START, scattered, somewhere

LAYOUTS = {
    "rows": np.ascontiguousarray,
    "columns": np.asfortranarray,
    "part": lambda matrix: np.pad(matrix, 3)[3:-3, 3:-3],
    "part of columns": lambda matrix: np.asfortranarray(np.pad(matrix, 3))[3:-3, 3:-3],
    "every other": lambda matrix: np.repeat(matrix, 2, axis=1)[:, ::2],
    "backwards": lambda matrix: matrix[::-1].copy()[::-1],
}
each_layout = pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)


def random(*shape):
    return np.random.default_rng(shape).normal(size=shape)


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-10)


@each_layout
@pytest.mark.parametrize("shape", [(50, 40, 30), (300, 200, 1), (1, 300, 200), (200, 1, 300)])
def test_products(layout, shape):
    left, right = random(*shape[:2]), random(*shape[1:])
    for other in LAYOUTS.values():
        assert_close(linear.product(layout(left), other(right)), left @ right)
    assert_close(linear.product(layout(left), right[:, 0]), left @ right[:, 0])


def test_products_of_other_types_and_of_repeated_rows():
    left, right = np.arange(4000).reshape(100, 40) % 7, np.broadcast_to(random(30), (40, 30))
    assert_close(linear.product(left, right), left @ right)
    with pytest.raises(ValueError, match="mismatch"):
        linear.product(random(100, 100), random(99, 100))


@each_layout
@pytest.mark.parametrize("size", [1, 2, 50, 121, 333])
def test_triangular_matrices(layout, size):
    matrix = np.cov(random(size, 3 * size + 1)).reshape(size, size) + np.eye(size)
    given, lower, right = layout(matrix), np.linalg.cholesky(matrix), random(size, 17)
    assert_close(linear.lower_factor(given), lower)
    assert_close(linear.whitener_of(given), np.linalg.inv(lower))
    assert_close(linear.invert_lower(layout(lower)), np.linalg.inv(lower))
    assert_close(linear.lower_product(layout(lower), layout(right)), lower @ right)
    assert_close(linear.precision_of(linear.whitener_of(given)), np.linalg.inv(matrix))
    rest = lower[size // 3 :]
    assert_close(linear.half_gram(layout(lower), size // 3), np.tril(rest.T @ rest))
    values, vectors = linear.eigenpairs(given)
    assert_close(vectors * values @ vectors.T, matrix)
    np.testing.assert_array_equal(given, matrix)


@pytest.mark.parametrize("shape", [(200, 70), (5, 40), (1, 1)])
def test_the_root_of_a_gram_matrix(shape):
    tall = random(*shape)
    root = linear.lower_root(tall)
    assert_close(root.T @ root, tall.T @ tall)
    assert not np.triu(root, 1).any()


@pytest.mark.parametrize("size", [3, 200])
@pytest.mark.parametrize("fault", [-1.0, np.nan])
def test_a_matrix_that_is_no_covariance_is_refused(size, fault):
    matrix = np.eye(size)
    matrix[1, 1] = fault
    for factorise in (linear.lower_factor, linear.whitener_of):
        with pytest.raises(np.linalg.LinAlgError):
            factorise(matrix)


@pytest.mark.parametrize("kind", ["automatic", "nearest"])
def test_stacks_give_the_same_through_scipy(monkeypatch, kind):
    kriger = Kriger(scattered(2000), Model(COVARIANCES["metric"], "days"), Neighbourhood(kind))
    targets, found = (*somewhere(50), np.full(50, START + 4 * DAY)), []
    for is_slow in (False, True):
        for module in (dense, linalg):
            monkeypatch.setattr(module, "numpy_is_slow", lambda is_slow=is_slow: is_slow)
        found.append(kriger.at_points(*targets))
    assert_close(found[0].mean, found[1].mean)
    assert_close(found[0].variance, found[1].variance)

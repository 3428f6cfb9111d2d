import jax
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse.linalg
from numpy.testing import assert_allclose, assert_array_equal

import jaxhodge as jh
from jaxhodge.shapes import Ball, Balls, Box, Ellipsoid

PLANE = jh.Grid((-1.2, -1.2), (1.2, 1.2), 0.08)
LATTICE = np.array([[x, y] for x in (-0.8, 0, 0.8) for y in (-0.4, 0.4)])


def dense(complex_, degree):
    matrix, mass = jh.laplacian(complex_, degree).to_scipy()
    return scipy.linalg.eigvalsh(matrix.toarray(), mass.toarray())


def shift_inverted(complex_, degree, count):
    matrix, mass = jh.laplacian(complex_, degree).to_scipy()
    first = np.random.default_rng(0).normal(size=matrix.shape[0])
    return np.sort(scipy.sparse.linalg.eigsh(matrix, count, mass, sigma=-1, v0=first)[0])


@pytest.mark.slow_after_first
@pytest.mark.parametrize(("star", "boundary"), [("sharp", "normal"), ("smooth", "tangential")])
@pytest.mark.parametrize(("tol", "accuracy"), [(1e-3, 1e-5), (1e-9, 1e-9)])
def test_agrees_with_a_dense_solver(star, boundary, tol, accuracy):
    complex_ = jh.grid_complex(Ball(0.97), PLANE, boundary, star)
    result = jh.spectrum(complex_, 1, 10, tol=tol)
    assert result.products > 1
    assert_allclose(result.eigenvalues, dense(complex_, 1)[:10], rtol=accuracy)

    matrix, mass = jh.laplacian(complex_, 1).to_scipy()
    forms, values = np.asarray(result.forms), np.asarray(result.eigenvalues)
    assert_allclose(forms.T @ mass @ forms, np.eye(10), atol=10 * accuracy)
    residuals = (matrix @ forms - mass @ forms * values) / np.sqrt(mass.diagonal())[:, None]
    residuals = np.linalg.norm(residuals, axis=0) / values[-1]
    assert residuals.max() <= 1.01 * tol
    assert_allclose(result.residuals, residuals, atol=tol / 20)


@pytest.mark.slow
def test_every_copy_of_identical_balls():
    complex_ = jh.grid_complex(Balls(LATTICE, np.full(6, 0.3)), PLANE.rescaled(0.5))
    one = dense(jh.grid_complex(Ball(0.3), PLANE.rescaled(0.5)), 0)
    assert_allclose(jh.spectrum(complex_, 0, 10).eigenvalues, np.repeat(one, 6)[:10], rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("has_float64", [True, False])
def test_six_components_at_any_scale(has_float64):
    def values(scale):
        grid = jh.Grid((-1.2 * scale,) * 2, (1.2 * scale,) * 2, 0.04 * scale)
        shape = Balls(scale * LATTICE, scale * np.linspace(0.25, 0.3, 6))
        complex_ = jh.grid_complex(shape, grid, "tangential")
        assert jh.betti(complex_) == (6, 0, 0)
        return np.asarray(jh.spectrum(complex_, 0, 10).eigenvalues) * scale**2

    with jax.enable_x64(has_float64):
        small, unit, large = map(values, (1e-6, 1.0, 1e6))
    assert_array_equal(unit[:6], 0)
    assert_allclose(unit[6], jh.exact.disk(0.3, count=1).T[0], rtol=1e-2)
    assert_allclose(small, unit, rtol=1e-4)
    assert_allclose(large, unit, rtol=1e-4)


@pytest.mark.slow
def test_without_64_bit_floats():
    expected = dense(jh.grid_complex(Ball(0.97), PLANE), 1)[:10]
    with jax.enable_x64(False):
        complex_ = jh.grid_complex(Ball(0.97), PLANE)
        values = jh.spectrum(complex_, 1, 10).eigenvalues
        with pytest.raises(jh.InputError, match="64-bit"):
            jh.spectrum(complex_, 1, 10, tol=1e-9)
    assert values.dtype == np.float32
    assert_allclose(values, expected, rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("has_float64", [True, False])
def test_the_rounding_of_long_filters_does_not_stall_a_solve(has_float64):
    def needle():
        return jh.grid_complex(Ellipsoid((1, 0.02)), jh.Grid((-1.02, -0.03), (1.02, 0.03), 0.002))

    expected = shift_inverted(needle(), 2, 5)
    with jax.enable_x64(has_float64):
        result = jh.spectrum(needle(), 2, 5, max_products=1200)
        assert result.products < 1000
    assert_allclose(result.eigenvalues, expected, rtol=1e-4, atol=1e-6)


def test_the_same_call_twice():
    first, second = (jh.spectrum(jh.grid_complex(Ball(0.97), PLANE), 1, 10) for _ in range(2))
    assert_array_equal(first.eigenvalues, second.eigenvalues)
    assert_array_equal(first.forms, second.forms)


def test_count_near_the_number_of_cells():
    complex_ = jh.grid_complex(Ball(0.19), PLANE)
    cells = complex_.size(0)
    assert_allclose(jh.spectrum(complex_, 0, cells).eigenvalues, dense(complex_, 0))
    with pytest.raises(jh.InputError, match=f"only {cells} cells"):
        jh.spectrum(complex_, 0, cells + 1)


@pytest.mark.slow
def test_padding_is_never_an_eigenvalue():
    for radius in (0.15, 0.19, 0.3):
        complex_ = jh.grid_complex(Ball(radius), PLANE, capacity=900)
        assert_allclose(jh.spectrum(complex_, 0, 9).eigenvalues, dense(complex_, 0)[:9], rtol=1e-5)


@pytest.mark.slow
def test_more_zeros_than_vectors():
    centers = 0.4 * (np.indices((5, 5)).reshape(2, -1).T - 2)
    complex_ = jh.grid_complex(Balls(centers, np.full(25, 0.13)), PLANE.rescaled(0.5), "tangential")
    result = jh.spectrum(complex_, 0, 10)
    assert_array_equal(result.eigenvalues, 0)
    assert np.abs(complex_.coboundary(0) @ result.forms).max() < 1e-2 * np.abs(result.forms).max()


@pytest.mark.slow
@pytest.mark.parametrize("factor", [1, 1.5])
def test_a_start_saves_products_and_changes_nothing(factor):
    earlier = jh.grid_complex(Ellipsoid((0.98, 0.96)), PLANE.rescaled(factor))
    complex_ = jh.grid_complex(Ball(0.97), PLANE)
    cold = jh.spectrum(complex_, 1, 10)
    warm = jh.spectrum(complex_, 1, 10, start=jh.spectrum(earlier, 1, 10))
    assert warm.products < 0.7 * cold.products
    assert_allclose(warm.eigenvalues, cold.eigenvalues, rtol=1e-5)


@pytest.mark.slow
def test_a_start_needs_one_pass_after_a_slight_change_on_a_fine_grid():
    grid = PLANE.rescaled(1 / 8)
    before, after = (jh.grid_complex(Ellipsoid((a, 0.8)), grid) for a in (1, 1.00003))
    warm = jh.spectrum(after, 0, 10, start=jh.spectrum(before, 0, 10, tol=1e-4))
    assert warm.products < 30
    assert_allclose(warm.eigenvalues, shift_inverted(after, 0, 10), rtol=1e-5)


@pytest.mark.parametrize("degree", [0, 2])
@pytest.mark.slow
def test_a_start_from_another_topology_misses_nothing(degree):
    grid = PLANE.rescaled(0.5)
    start = jh.spectrum(jh.grid_complex(Ball(0.4, (-0.6, 0)), grid, capacity=1024), degree, 10)
    shape = Balls([[-0.6, 0], [0.6, 0]], [0.4, 0.45])
    complex_ = jh.grid_complex(shape, grid, capacity=1024)
    values = jh.spectrum(complex_, degree, 10, start=start).eigenvalues
    assert_allclose(values, dense(complex_, degree)[:10], rtol=1e-5, atol=1e-8)


def test_a_start_from_a_much_larger_shape_misses_nothing():
    grid = PLANE.rescaled(0.5)
    start = jh.spectrum(jh.grid_complex(Ball(0.97), grid), 2, 10)
    complex_ = jh.grid_complex(Ellipsoid((0.97, 0.15)), grid, capacity=1024)
    values = jh.spectrum(complex_, 2, 10, start=start).eigenvalues
    assert_allclose(values, dense(complex_, 2)[:10], rtol=1e-5, atol=1e-8)


def test_failure_raises():
    complex_ = jh.grid_complex(Ball(0.97), PLANE)
    with pytest.raises(jh.ConvergenceError, match="did not converge"):
        jh.spectrum(complex_, 1, 10, max_products=3)
    with pytest.raises(jh.InputError, match="degree 0"):
        jh.spectrum(complex_, 1, 10, start=jh.spectrum(complex_, 0, 10))


def test_a_slit_thinner_than_the_smoothing_warns():
    shape = Ball(0.97) - Box((1.0, 0.15))
    with pytest.warns(jh.JaxhodgeWarning, match="topology"):
        complex_ = jh.grid_complex(shape, PLANE, star="smooth")
    with pytest.warns(jh.JaxhodgeWarning, match="not to be trusted"):
        lowest = jh.spectrum(complex_, 0, 10).eigenvalues[0]
    assert lowest < jh.exact.disk(0.97, count=1).N[0]


@pytest.mark.slow
@pytest.mark.parametrize(("star", "order"), [("big", 1), ("sharp", 2), ("smooth", 2)])
def test_observed_order(star, order):
    exact = jh.exact.disk(count=10)
    shape, spacings = Ball(1.0, (0.013, 0.027)), [0.08, 0.04, 0.02]
    complexes = [jh.grid_complex(shape, PLANE.rescaled(h / 0.08), star=star) for h in spacings]
    for degree, expected in ((0, exact.N), (2, np.r_[0, exact.T[:9]])):
        errors = [
            np.abs(jh.spectrum(complex_, degree, 10).eigenvalues - expected).sum()
            for complex_ in complexes
        ]
        assert np.polyfit(np.log(spacings), np.log(errors), 1)[0] == pytest.approx(order, abs=0.25)

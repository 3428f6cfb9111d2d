import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxhodge as jh
from jaxhodge.shapes import Ball, Balls, Box, Ellipsoid

GRIDS = {
    2: jh.Grid((-1.2, -1.2), (1.2, 1.2), 0.1),
    3: jh.Grid((-1.2,) * 3, (1.2,) * 3, (0.2, 0.22, 0.24)),
}
PLANE = GRIDS[2]


def central_differences(function, point, step):
    moves = step * np.eye(len(point))
    return np.array([function(point + m) - function(point - m) for m in moves]).T / (2 * step)


def disk_values(radius, count=6, degree=1, **options):
    complex_ = jh.grid_complex(Ball(radius), PLANE, star=options.pop("star", "smooth"))
    return jh.spectrum(complex_, degree, count, **options)


@pytest.mark.slow_after_first
@pytest.mark.parametrize("boundary", ["normal", "tangential"])
@pytest.mark.parametrize(("dim", "degree"), [(n, k) for n in (2, 3) for k in range(n + 1)])
def test_grad_under_jit(dim, degree, boundary):
    def total(parameters, tol):
        shape = Ellipsoid(parameters[:dim], 0.03 * parameters[dim])
        complex_ = jh.grid_complex(shape, GRIDS[dim], boundary, "smooth")
        return jh.spectrum(complex_, degree, 5, tol=tol).eigenvalues @ jnp.linspace(1, 2, 5)

    point = np.array([0.97, 0.81, 0.72, 0.5])[: dim + 1]
    tight = jax.jit(jax.value_and_grad(lambda p: total(p, 1e-9)))
    expected = central_differences(lambda p: tight(p)[0], point, 1e-5)
    size = np.abs(expected).max()
    assert_allclose(tight(point)[1], expected, atol=1e-5 * size, rtol=0)
    assert_allclose(jax.grad(total)(point, 1e-3), expected, atol=2e-3 * size, rtol=0)


@pytest.mark.slow
@pytest.mark.parametrize("dim", [2, 3])
def test_sharp_jacobian(dim):
    def values(axes):
        complex_ = jh.grid_complex(Ellipsoid(axes, 0.013), GRIDS[dim])
        return jh.spectrum(complex_, 1, 5, tol=1e-9).eigenvalues

    point = np.array([0.97, 0.81, 0.72])[:dim]
    expected = central_differences(values, point, 1e-6)
    assert_allclose(jax.jacfwd(values)(point), expected, atol=1e-5 * np.abs(expected).max())


@pytest.mark.slow
@pytest.mark.parametrize("star", ["sharp", "smooth"])
def test_ball_on_a_grid_point_scales(star):
    def values(radius):
        grid = jh.Grid((-1.2,) * 3, (1.2,) * 3, 0.1)
        return jh.spectrum(jh.grid_complex(Ball(radius), grid, star=star), 0, 4).eigenvalues

    eigenvalues, slopes = jax.jvp(values, (1.0,), (1.0,))
    assert_allclose(slopes, -2 * eigenvalues, rtol=3e-2)


@pytest.mark.slow
@pytest.mark.parametrize("star", ["sharp", "smooth"])
@pytest.mark.parametrize("degree", [0, 2])
def test_box_on_grid_points_is_as_good_as_off_them(star, degree):
    def value(sides, center):
        complex_ = jh.grid_complex(Box(sides, center).rotate(np.pi / 2), PLANE, star=star)
        return jh.spectrum(complex_, degree, 2).eigenvalues[degree // 2]

    sides = np.array([1.8, 1.4])
    terms = np.pi**2 / sides**2 * [1, degree == 0]
    for center in (0.0, 0.037):
        found, slopes = jax.value_and_grad(value)(sides, center)
        assert_allclose(found, terms.sum(), rtol=1.5e-2)
        # Corners make the sharp star's derivatives first order: about twice the spacing here.
        accuracy = 0.1 if star == "smooth" else 0.25
        assert_allclose(slopes, -2 * terms / sides, atol=accuracy * np.max(2 * terms / sides))


@pytest.mark.parametrize("star", ["sharp", "smooth"])
@pytest.mark.slow
def test_plain_norm_centred_on_a_grid_point(star):
    def lowest(center, radius):
        complex_ = jh.grid_complex(lambda x: jnp.linalg.norm(x - center) - radius, PLANE, star=star)
        return jh.spectrum(complex_, 0, 2).eigenvalues[0]

    value, slopes = jax.value_and_grad(lowest, (0, 1))(PLANE.points()[13, 12], 0.93)
    assert_allclose(slopes[0], 0, atol=1e-3 * value)
    assert_allclose(slopes[1], -2 * value / 0.93, rtol=2e-2)


def test_plain_norm_inside_a_union():
    def area(center):
        disk = jh.shapes.as_shape(lambda x: jnp.linalg.norm(x - center) - 0.6)
        return jh.volume(disk | Ball(0.2, (0.7, 0.7)), PLANE)

    assert_allclose(jax.grad(area)(PLANE.points()[8, 8]), 0, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("is_module", [True, False])
def test_derivatives_on_a_lattice_large_enough_for_the_band(is_module):
    grid = jh.Grid((-1.2,) * 3, (1.2,) * 3, (0.07, 0.075, 0.08))

    def moments(parameters):
        solid = Ellipsoid(parameters[:3], 0.1 * parameters[3])
        shape = solid if is_module else lambda x: solid(x)
        return jh.volume(shape, grid) * jnp.append(jh.centroid(shape, grid), 1)

    point, move = np.array([0.97, 0.81, 0.72, 0.5]), np.array([0.3, -0.2, 0.5, 1])
    expected = central_differences(moments, point, 1e-6)
    assert_allclose(jax.jacrev(moments)(point), expected, atol=1e-7)
    assert_allclose(jax.jacfwd(moments)(point), expected, atol=1e-7)

    slope = jax.grad(lambda parameters: moments(parameters).sum())
    bend = (slope(point + 1e-6 * move) - slope(point - 1e-6 * move)) / 2e-6
    assert_allclose(jax.jvp(slope, (point,), (move,))[1], bend, atol=1e-4)


@pytest.mark.slow
def test_sharp_derivatives_on_a_grid_large_enough_for_the_band():
    grid = jh.Grid((-1.2,) * 3, (1.2,) * 3, (0.042, 0.045, 0.048))
    axes = np.array([0.97, 0.81, 0.72])

    def volume(axes):
        return jh.volume(Ellipsoid(axes), grid, "sharp")

    expected = central_differences(volume, axes, 1e-7)
    assert_allclose(expected, 4 / 3 * np.pi * axes.prod() / axes, rtol=5e-3)
    assert_allclose(jax.grad(volume)(axes), expected, rtol=1e-6)
    assert_allclose(jax.jacfwd(volume)(axes), expected, rtol=1e-6)


@pytest.mark.slow
def test_repeated_values():
    def values(axes, count):
        complex_ = jh.grid_complex(Ellipsoid(axes), PLANE, star="smooth")
        return jh.spectrum(complex_, 0, count, tol=1e-9).eigenvalues

    circle = np.array([0.97, 0.97])
    expected = central_differences(lambda axes: values(axes, 3)[1:].sum(), circle, 1e-5)
    assert_allclose(jax.grad(lambda axes: values(axes, 3)[1:].sum())(circle), expected, rtol=1e-5)
    # A count of two cuts the pair.
    assert_allclose(jax.jacfwd(values)(circle, 2)[1], expected / 2, rtol=1e-5)


def test_a_cluster_larger_than_the_block_raises():
    centers = 0.6 * (np.indices((3, 3)).reshape(2, -1).T - 1)

    def lowest(radii):
        return jh.spectrum(jh.grid_complex(Balls(centers, radii), PLANE), 0, 1).eigenvalues[0]

    with pytest.raises(jh.DerivativeError, match="Raise `count`"):
        jax.grad(lowest)(np.full(9, 0.23))


@pytest.mark.slow
def test_vmap_of_grad():
    radii = jnp.array([0.8, 0.93])

    def total(radius):
        return disk_values(radius).eigenvalues.sum()

    batched = jax.vmap(jax.value_and_grad(total))(radii)
    assert_allclose(np.transpose(batched), [jax.value_and_grad(total)(r) for r in radii], rtol=2e-3)


@pytest.mark.slow
def test_vmap_of_a_small_shape_in_a_large_grid():
    grid = jh.Grid((-8.0, -8.0), (8.0, 8.0), 0.05)
    radii = jnp.array([0.06, 0.5])

    def solve(radius):
        return jh.spectrum(jh.grid_complex(Ball(radius, 0.05), grid), 0, 2)

    batch = jax.vmap(solve)(radii)
    assert_allclose(batch.eigenvalues, [solve(radius).eigenvalues for radius in radii], rtol=1e-5)
    assert batch.forms.shape[::2] == (2, 2)


@pytest.mark.slow
def test_start_and_failure_under_jit():
    start = disk_values(0.9)
    warm = jax.jit(lambda radius, start: disk_values(radius, start=start))(0.91, start)
    cold = disk_values(0.91)
    assert warm.products < cold.products
    assert warm.forms.shape == cold.forms.shape
    assert_allclose(warm.eigenvalues, cold.eigenvalues, rtol=1e-5)
    with pytest.raises(Exception, match="did not converge"):
        jax.jit(lambda radius: disk_values(radius, max_products=3).eigenvalues)(0.9).tolist()


@pytest.mark.slow
def test_a_known_complex_inside_jit():
    complex_ = jh.grid_complex(Ball(0.9), PLANE)

    def compute(form):
        values = jh.spectrum(complex_, 1, 6).eigenvalues
        parts = jh.decompose(complex_, 1, form)
        return jh.betti(complex_), values, parts.exact, jh.laplacian(complex_, 1) @ form

    form = np.cos(np.arange(complex_.size(1)))
    for traced, eager in zip(jax.jit(compute)(form), compute(form), strict=True):
        assert_allclose(traced, eager, rtol=1e-5, atol=1e-8)


@pytest.mark.slow
def test_laplacian_applies_under_grad():
    def energy(radius):
        complex_ = jh.grid_complex(Ball(radius[0]), PLANE, "tangential", "smooth")
        form = jnp.sin(complex_.centers(0)[:, 0])
        return form @ (jh.laplacian(complex_, 0) @ form)

    point = np.array([0.93])
    assert_allclose(jax.grad(energy)(point), central_differences(energy, point, 1e-6), rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("derivative", [jax.grad, jax.jacfwd])
def test_missing_derivatives_raise(derivative):
    with pytest.raises(jh.DerivativeError, match="big"):
        derivative(lambda r: disk_values(r, star="big").eigenvalues[0])(0.9)
    with pytest.raises(jh.DerivativeError, match="Residuals"):
        derivative(lambda r: disk_values(r).residuals[0])(0.9)


@pytest.mark.slow
def test_forms_may_be_passed_out_but_are_not_in_a_tangent():
    def lowest(radius):
        result = disk_values(radius)
        return result.eigenvalues[0], result.forms

    _, forms = jax.grad(lowest, has_aux=True)(0.9)
    assert_allclose(forms, disk_values(0.9).forms)
    _, tangent = jax.jvp(disk_values, (0.9,), (1.0,))
    with pytest.raises(jh.DerivativeError, match="Eigenforms"):
        _ = tangent.forms

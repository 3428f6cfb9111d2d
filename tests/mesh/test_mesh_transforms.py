import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxhodge as jh


def direction(vertices):
    return np.random.default_rng(2).normal(size=vertices.shape)


def central_difference(function, vertices, step=1e-6):
    move = step * direction(vertices)
    return np.asarray(function(vertices + move) - function(vertices - move)) / (2 * step)


@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    ("mesh", "star", "boundary", "degree"),
    [
        ("solid", "whitney", "normal", 1),
        ("solid", "whitney", "normal", 3),
        ("surface", "whitney", "tangential", 0),
        ("surface", "circumcentric", "tangential", 1),
    ],
)
def test_grad(box, sphere, mesh, star, boundary, degree):
    vertices, cells = box((3, 3, 3), jitter=0.2) if mesh == "solid" else sphere(60)

    def loss(points):
        complex_ = jh.mesh_complex(points, cells, boundary, star)
        return jh.spectrum(complex_, degree, 6, tol=1e-9).eigenvalues @ np.arange(1.0, 7)

    slope = float(np.sum(jax.grad(loss)(vertices) * direction(vertices)))
    assert slope == pytest.approx(central_difference(loss, vertices), rel=1e-6)


def test_jit_jvp_and_vmap_with_mixed_walls(box):
    vertices, cells = box((6, 6), jitter=0.2)
    base = jh.mesh_complex(vertices, cells, "mixed", normal_where=lambda x: x[0] - 0.4)

    def values(points):
        return jh.spectrum(base.with_vertices(points), 1, 6, tol=1e-9).eigenvalues

    both = jax.jit(jax.vmap(lambda points: jax.jvp(values, (points,), (direction(vertices),))))
    found, slopes = both(np.stack([vertices, 2 * vertices]))
    np.testing.assert_allclose(found, values(vertices) / np.array([[1], [4]]), rtol=1e-10)
    np.testing.assert_allclose(slopes[0], central_difference(values, vertices), rtol=1e-6)
    with pytest.raises(jh.InputError, match="with_vertices"):
        jax.jit(lambda points: jh.mesh_complex(points, cells, "mixed", normal_where=sum))(vertices)


def test_a_repeated_value_under_jit_and_grad(ball):
    vertices, cells = ball(4, dim=2)

    def pair(points):
        complex_ = jh.mesh_complex(points, cells, "normal", weld=False)
        return jnp.sum(jh.spectrum(complex_, 0, 4, tol=1e-9).eigenvalues)

    slope = float(np.sum(jax.jit(jax.grad(pair))(vertices) * direction(vertices)))
    assert slope == pytest.approx(central_difference(pair, vertices), rel=1e-5)


def test_a_complex_passes_through_jit(sphere):
    complex_ = jh.mesh_complex(*sphere(60))
    compiled = jax.jit(lambda k: (jh.spectrum(k, 2, 6).eigenvalues, jh.betti(k)))
    found, betti = compiled(complex_)
    np.testing.assert_allclose(found, jh.spectrum(complex_, 2, 6).eigenvalues)
    assert betti == (1, 0, 1)


def test_the_product_is_differentiable(sphere):
    vertices, cells = sphere(60)
    form = np.random.default_rng(0).normal(size=174)

    def energy(points):
        return form @ (jh.laplacian(jh.mesh_complex(points, cells), 1) @ form)

    slope = float(np.sum(jax.jit(jax.grad(energy))(vertices) * direction(vertices)))
    assert slope == pytest.approx(central_difference(energy, vertices), rel=1e-6)


def test_combinatorial_stars_refuse_a_derivative(sphere):
    vertices, cells = sphere(60)

    def first(points):
        complex_ = jh.mesh_complex(points, cells, star="combinatorial")
        return jh.spectrum(complex_, 0, 6).eigenvalues[1]

    with pytest.raises(jh.DerivativeError, match="ignores the vertices"):
        jax.grad(first)(vertices)


@pytest.mark.slow
def test_gradients_at_extreme_scales_without_64_bit_floats(box):
    vertices, cells = box((3, 3, 3), jitter=0.2)

    def first(scale):
        return jh.spectrum(jh.mesh_complex(scale * vertices, cells), 2, 6).eigenvalues[0]

    with jax.enable_x64(False):
        compiled = jax.jit(jax.value_and_grad(first))
        for scale in (1e-6, 1e6):
            value, slope = map(float, compiled(scale))
            assert slope * scale / value == pytest.approx(-2, rel=1e-3)

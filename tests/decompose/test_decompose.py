import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.spatial
from numpy.testing import assert_allclose

import jaxhodge as jh
from jaxhodge.shapes import Ball, Shell, Torus

PLANE = jh.Grid((-1.2, -1.2), (1.2, 1.2), 0.08)
SPACE = jh.Grid((-1.2,) * 3, (1.2,) * 3, 0.06)


def ring_mesh():
    points = np.random.default_rng(0).uniform(-1, 1, (150, 2))
    points = points[np.linalg.norm(points, axis=1) > 0.4]
    cells = scipy.spatial.Delaunay(points).simplices
    return jh.mesh_complex(points, cells[np.linalg.norm(points[cells].mean(1), axis=1) > 0.4])


COMPLEXES = {
    "sharp": lambda: jh.grid_complex(Shell(1.0, 0.4), PLANE),
    "smooth": lambda: jh.grid_complex(Shell(1.0, 0.4), PLANE, "tangential", "smooth"),
    "whitney": ring_mesh,
    "clique": lambda: jh.clique_complex([(0, 1), (1, 2), (0, 2), (2, 3), (3, 4), (4, 0)]),
}


def gram(complex_, degree, forms):
    return forms @ jh.laplacian(complex_, degree).to_scipy()[1] @ forms.T


def assert_orthogonal_split(complex_, degree, form, parts):
    parts = np.array(jax.tree.leaves(parts))
    assert_allclose(parts.sum(0), form, atol=1e-10 * np.abs(form).max())
    products = gram(complex_, degree, parts)
    assert_allclose(products, np.diag(np.diag(products)), atol=1e-8 * products.trace())


def distance(complex_, form, field):
    expected = np.asarray(complex_.to_form(1, field))
    return np.sqrt(gram(complex_, 1, np.asarray(form) - expected) / gram(complex_, 1, expected))


@pytest.mark.slow_after_first
@pytest.mark.parametrize("name", COMPLEXES)
@pytest.mark.parametrize("degree", [0, 1, 2])
def test_parts_are_what_they_claim(name, degree):
    complex_ = COMPLEXES[name]()
    matrix, mass = jh.laplacian(complex_, degree).to_scipy()
    form = np.random.default_rng(1).normal(size=mass.shape[0]) / np.sqrt(mass.diagonal())
    parts = jh.decompose(complex_, degree, form)
    assert_orthogonal_split(complex_, degree, form, parts)
    basis = np.asarray(jh.harmonic_basis(complex_, degree))
    rest = parts.harmonic - basis @ (basis.T @ (mass @ form))
    assert gram(complex_, degree, np.asarray(rest)) < 1e-15 * len(form)
    if degree == 1:
        assert basis.shape[1] == 1
        curls = [np.abs(complex_.coboundary(1) @ part).max() for part in (parts.exact, form)]
        assert curls[0] < 1e-10 * curls[1]
        assert np.abs(matrix @ basis).max() < 1e-7 * np.abs(matrix @ form).max()


@pytest.mark.slow
def test_gradient_in_the_shape():
    def curl_energy(radius):
        complex_ = jh.grid_complex(Shell(radius, 0.4), PLANE, "tangential", "smooth")
        form = complex_.to_form(1, lambda x: jnp.array([x[1] ** 2 - x[1], x[0]]))
        return complex_.star(1) @ jh.decompose(complex_, 1, form).coexact ** 2

    expected = (curl_energy(0.97 + 1e-5) - curl_energy(0.97 - 1e-5)) / 2e-5
    assert_allclose(jax.grad(curl_energy)(0.97), expected, rtol=1e-5)
    assert_allclose(jax.jit(jax.grad(curl_energy))(0.97), expected, rtol=1e-5)


@pytest.mark.slow
def test_known_parts_on_the_solid_torus():
    def gradient(x):
        return jnp.array([x[1], x[0], 1.0])

    def circulation(x):
        return jnp.array([-x[1], x[0], 0.0]) / (x[0] ** 2 + x[1] ** 2)

    def swirl(x):
        # It follows the tube's circles, and 1/ρ makes it free of divergence.
        rho = jnp.hypot(x[0], x[1])
        return 4 * jnp.array([-x[2] * x[0] / rho, -x[2] * x[1] / rho, rho - 0.7]) / rho

    complex_ = jh.grid_complex(Torus(0.7, 0.3), SPACE, "tangential")
    form = complex_.to_form(1, lambda x: gradient(x) + circulation(x) + swirl(x))
    parts = jh.decompose(complex_, 1, form)
    assert distance(complex_, parts.exact, gradient) < 2e-2
    assert distance(complex_, parts.harmonic, circulation) < 2e-2
    assert distance(complex_, parts.coexact, swirl) < 2e-2


@pytest.mark.slow
def test_five_parts_on_the_shell():
    fields = {
        "normal_gradient": jax.grad(lambda x: 4 * (x @ x - 1) * (x @ x - 0.25)),
        "tangential_curl": lambda x: 3 * jnp.array([-x[1], x[0], 0.0]),
        "normal_harmonic": lambda x: x / jnp.linalg.norm(x) ** 3,
        "curly_gradient": lambda x: jnp.array([0.0, 0.0, 3.0]),
    }

    def total(x):
        return sum(field(x) for field in fields.values())

    parts = jh.decompose_five(Shell(1.0, 0.5), SPACE, total)
    forms = [getattr(parts, name) for name in fields]
    assert_orthogonal_split(parts.complex, 1, parts.complex.to_form(1, total), forms)
    assert not parts.tangential_harmonic.any()
    errors = [distance(parts.complex, *pair) for pair in zip(forms, fields.values(), strict=True)]
    assert max(errors) < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("boundary", ["normal", "tangential"])
def test_fields_return_and_obey_stokes(boundary):
    grid = jh.Grid((-1.2,) * 3, (1.2,) * 3, (0.2, 0.24, 0.3))
    complex_, points = jh.grid_complex(Ball(1.0), grid, boundary), grid.points()
    slopes = np.array([[1.0, 2, 3], [-4, 5, 6], [7, -8, 9]])
    inner = np.linalg.norm(points, axis=-1) < 0.5
    fields = [points[..., 0], points @ slopes.T, points, points[..., 1]]
    for degree, samples in enumerate(fields):
        field = complex_.to_field(degree, complex_.to_form(degree, samples))
        assert_allclose(field[inner], samples[inner], atol=1e-9)
        assert not field[0, 0, 0].any()
    curl = complex_.coboundary(1) @ complex_.to_form(1, lambda x: slopes @ x)
    assert_allclose(complex_.to_field(2, curl)[inner] - np.array([-14, -4, -6]), 0, atol=1e-9)


def test_bad_input():
    complex_ = COMPLEXES["sharp"]()
    with pytest.raises(jh.InputError, match="to_form"):
        jh.decompose(complex_, 1, np.ones(3))
    with pytest.raises(jh.InputError, match="NaN"):
        jh.decompose(complex_, 1, np.full(complex_.size(1), np.nan))
    with pytest.raises(jh.InputError, match="vector"):
        complex_.to_form(1, np.ones(PLANE.shape))

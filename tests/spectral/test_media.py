"""Densities, stiffnesses and weights, against formulas and differences."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxhodge as jh
from experiments.layered import filled_box, two_layer_disk

GRID = jh.Grid((-1.2, -1.2), (1.2, 1.2), 0.04)
DISK = jh.shapes.Ball(1.0)


class Core(eqx.Module):
    value: jax.Array

    def __call__(self, x):
        return jnp.where(jnp.sum(x**2) < 0.55**2, self.value, 1.0)


def assert_within_errors(found, reference, rtol):
    for name, exact in reference.items():
        np.testing.assert_allclose(getattr(found, name), exact, rtol=rtol)
        assert np.all(np.abs(getattr(found, name) - exact) <= getattr(found.error, name))


def in_layers(density, stiffness, **options):
    medium = {"density": Core(jnp.array(density)), "stiffness": Core(jnp.array(stiffness))}
    return jh.reduced_spectra(DISK, GRID, 5, **medium, **options)


@pytest.mark.slow_after_first
@pytest.mark.parametrize("medium", [(4.0, 1.0), (3.0, 0.5)])
def test_a_disk_of_two_layers(medium):
    assert_within_errors(in_layers(*medium), two_layer_disk(0.55, *medium, 5), 8e-3)


@pytest.mark.slow
def test_a_partly_filled_cavity():
    sides, grid = np.array([1.0, 0.8, 0.9]), jh.Grid((-0.6,) * 3, (0.6,) * 3, 0.04)
    found = jh.reduced_spectra(
        jh.shapes.Box(sides), grid, 5, sets="C", density=lambda x: jnp.where(x[2] < 0.013, 4.0, 1.0)
    )
    assert_within_errors(found, {"C": filled_box(sides, 0.463, 4.0, 5)}, 8e-3)


@pytest.mark.parametrize("medium", [(-1.0, 1.0), (1.0, np.nan), (0.0, 1.0)])
def test_bad_values_are_refused(medium):
    with pytest.raises(jh.InputError, match="zero, negative or not finite"):
        in_layers(*medium)
    assert not in_layers(*medium, throw=False).ok


@pytest.mark.slow
@pytest.mark.parametrize("precision", ["float32"], indirect=True)
def test_constants_in_si_units_scale_the_values(precision):
    def lowest(stiffness):
        return jh.reduced_spectra(DISK, GRID, 5, density=7800.0, stiffness=stiffness).T[0]

    value, slope = jax.value_and_grad(lowest)(2e11)
    expected = jh.exact.disk(1.0, count=1).T[0] / 7800
    np.testing.assert_allclose([value / 2e11, slope], expected, rtol=1e-3)


@pytest.mark.slow
def test_derivatives_in_a_medium_that_is_undefined_outside():
    @jax.jit
    def loss(t):
        weights = {0: lambda x: jnp.sqrt(1.1 + t - x @ x), 1: lambda x: jnp.exp(t * x[0] + x[1])}
        complex_ = jh.grid_complex(DISK, GRID.rescaled(2), "tangential", weights=weights)
        found = jh.spectrum(complex_, 0, 3, tol=1e-9)
        return found.eigenvalues[1] + jnp.sum(complex_.at(0, found.forms, [[0.3, 0.2]]) ** 2)

    expected = (loss(0.20001) - loss(0.19999)) / 2e-5
    np.testing.assert_allclose(jax.grad(loss)(0.2), expected, rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("star", ["whitney", "circumcentric"])
def test_a_mesh_of_two_materials(star):
    """A strip whose right half is four times as dense has tan(k/2) = −2 tan(k) at its lowest k."""
    columns = 41
    vertices = np.indices((columns, 2)).reshape(2, -1).T / (columns - 1)
    first = 2 * np.arange(columns - 1)[:, None]
    cells = np.concatenate([first + np.array([0, 2, 3]), first + np.array([0, 3, 1])])
    is_dense = vertices[cells, 0].mean(axis=1) > 0.5

    def lowest(density):
        mesh = jh.mesh_complex(vertices, cells, star=star, weights={0: density, 1: 3.0})
        return jh.spectrum(mesh, 0, 2).eigenvalues[1]

    expected = 3 * (2 * np.arctan(np.sqrt(5))) ** 2
    for density in (1.0 + 3 * is_dense, lambda x: jnp.where(x[0] > 0.5, 4.0, 1.0)):
        np.testing.assert_allclose(lowest(density), expected, rtol=2e-3)
    np.testing.assert_allclose(
        jax.grad(lambda scale: lowest(scale * (1 + 3 * is_dense)))(1.0), -expected, rtol=2e-3
    )
    with pytest.raises(jh.InputError, match="zero, negative or not finite"):
        lowest(1.0 * is_dense)
    with pytest.raises(jh.InputError, match="each of the 80 cells"):
        lowest(np.ones(3))

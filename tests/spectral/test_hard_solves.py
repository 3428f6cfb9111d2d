"""Specks, crowded values and high contrasts, in 32-bit floats."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.sparse.linalg
from numpy.testing import assert_allclose
from scipy import ndimage

import jaxhodge as jh
from experiments.layered import filled_box, two_layer_disk
from jaxhodge._eigen.ritz import ritz_rotation
from jaxhodge.shapes import Ball, Balls, Box, Sampled, Shell

PLANE = jh.Grid((-1.2, -1.2), (1.2, 1.2), 0.04)
pytestmark = [
    pytest.mark.parametrize("precision", ["float32"], indirect=True),
    pytest.mark.usefixtures("precision"),
]


def by_scipy(build, degree, count, shift=-1e-3):
    with jax.enable_x64(True):
        stiffness, mass = jh.laplacian(build(), degree).to_scipy()
    return np.sort(scipy.sparse.linalg.eigsh(stiffness, count, mass, sigma=shift)[0])


def speckled(count, radius=0.004):
    """Return a disk with specks at grid points round it, far smaller than a cell."""
    points = PLANE.points()[3:-3:4, 3:-3:4].reshape(-1, 2)
    points = np.random.default_rng(0).permutation(points[np.linalg.norm(points, axis=1) > 0.85])
    return Ball(0.7) | Balls(points[:count], radius)


@pytest.mark.quick
@pytest.mark.parametrize("radius", [0.0002, 0.004])
def test_specks_keep_their_zeros(radius):
    def build():
        return jh.grid_complex(speckled(3, radius), PLANE)

    found = jh.spectrum(build(), 2, 10).eigenvalues
    assert_allclose(found, by_scipy(build, 2, 10), rtol=1e-4, atol=1e-6)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jaxhodge.JaxhodgeWarning")
def test_a_crowd_of_specks_leaves_the_values_of_the_disk():
    result = jh.reduced_spectra(speckled(100), PLANE, 5)
    assert result.betti == (101, 0, 0)
    assert_allclose(result.T, jh.exact.disk(0.7, count=5).T, rtol=1e-3)


@pytest.mark.slow
def test_the_crowded_values_of_a_thin_wall():
    def build():
        return jh.grid_complex(Shell(1.0, 0.97), PLANE.rescaled(0.25))

    expected = by_scipy(build, 0, 10, shift=9000)
    assert_allclose(jh.spectrum(build(), 0, 10).eigenvalues, expected, rtol=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("dim", "side", "degree"), [(2, 60, 2), (3, 16, 3), (3, 16, 1)])
def test_noise_has_its_topology_and_its_values(dim, side, degree):
    grid = jh.Grid.from_shape((side,) * dim, 1.0)
    for seed in range(4):
        noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=grid.shape), 0.6)
        levels = np.pad(noise[(slice(1, -1),) * dim] - 0.1 * seed, 1, constant_values=1)

        def build(levels=levels):
            return jh.grid_complex(Sampled(levels, grid), grid, capacity=grid.size)

        betti = jh.betti(build())
        assert betti[0] == ndimage.label(levels < 0, np.ones((3,) * dim))[1]
        assert betti[dim - 1] == ndimage.label(levels >= 0)[1] - 1
        assert min(betti) >= 0
        count = betti[dim - degree] + 5
        expected = by_scipy(build, degree, count)
        found = jh.spectrum(build(), degree, count).eigenvalues
        assert_allclose(found, expected, rtol=1e-3, atol=1e-5 * expected[-1])


def core(value, x):
    return jnp.where(x @ x < 0.55**2, value, 1.0)


@pytest.mark.quick
@pytest.mark.slow_after_first
@pytest.mark.parametrize(
    ("density", "stiffness", "top"),
    [(1, 1e6, 150), (1e6, 1, 5e-4), (1, 1e-6, 5e-4), (1e-6, 1, 150)],
)
def test_a_contrast_of_a_million(density, stiffness, top):
    medium = {"density": float(density), "stiffness": float(stiffness)}
    medium = {name: jax.tree_util.Partial(core, value) for name, value in medium.items()}
    result = jh.reduced_spectra(Ball(1.0), PLANE, 3, **medium)
    for name, exact in two_layer_disk(0.55, density, stiffness, 3, top).items():
        # A curved jump converges at first order.
        assert_allclose(getattr(result, name), exact, rtol=0.15)
        assert np.all(np.abs(getattr(result, name) - exact) < 2 * result.error[name])


@pytest.mark.slow
def test_a_high_contrast_under_jit_and_its_derivative():
    def lowest(density):
        medium = jax.tree_util.Partial(core, density)
        return jh.reduced_spectra(Ball(1.0), PLANE, 1, density=medium, sets="N", throw=False).N[0]

    value, slope = jax.jit(jax.value_and_grad(lowest))(1e6)
    assert_allclose(value, two_layer_disk(0.55, 1e6, 1, 1, 5e-4)["N"][0], rtol=2e-3)
    # The core holds all the mass.
    assert_allclose(slope, -value / 1e6, rtol=1e-3)


@pytest.mark.slow
def test_a_cavity_half_filled_with_a_strong_dielectric():
    sides = np.array([1.0, 0.8, 0.6])
    grid = jh.Grid((-0.6, -0.5, -0.4), (0.6, 0.5, 0.4), 0.05)
    result = jh.reduced_spectra(
        Box(sides), grid, 3, density=lambda x: jnp.where(x[2] < 0, 1e4, 1.0), sets="C"
    )
    assert_allclose(result.C, filled_box(sides, 0.3, 1e4, 3, top=0.02), rtol=0.03)


@pytest.mark.slow
def test_a_solve_that_rounding_defeats_stops_early():
    length = 200_000
    grid = jh.Grid.from_shape((length + 2, 3), 1.0)
    levels = np.pad(-np.ones((length, 1)), 1, constant_values=1)
    result = jh.spectrum(jh.grid_complex(Sampled(levels, grid), grid), 2, 3, throw=False)
    assert "larger spacing" in str(result.status)
    assert result.products < 50_000


@pytest.mark.parametrize("seed", range(3))
def test_columns_of_zeros_never_pass_for_zero_modes(seed):
    """The first block of LOBPCG has such columns, which rounding in `eigh` could keep."""
    rng = np.random.default_rng(seed)
    values = np.arange(1.0, 201)
    for _ in range(100):
        block = np.linalg.qr(rng.normal(size=(200, 48)))[0] * (rng.random(48) < 2 / 3)
        gram, projected = block.T @ block, block.T @ (values[:, None] * block)
        # No Ritz value can lie below the least eigenvalue.
        assert jax.jit(ritz_rotation)(gram, projected, values[-1])[0][0] >= values[0]

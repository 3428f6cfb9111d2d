"""Derivatives outside `jit` on grids so small that they run as one program."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxhodge as jh
from jaxhodge.shapes import Ball, Balls
from tests.programs import compilations

GRID = jh.Grid((-1.2, -1.2), (1.2, 1.2), 0.06)
DISK = jh.exact.disk(count=1)


def lowest(radius, **options):
    result = jh.reduced_spectra(Ball(radius), GRID, 1, star="smooth", **options)
    return result.N[0], result


def test_a_shrinking_shape_compiles_nothing_more():
    slope = jax.grad(lowest, has_aux=True)
    radii = [jnp.asarray(radius) for radius in (1.0, 0.8, 0.6, 0.45)]
    slope(radii[0])
    with compilations() as compiled:
        slopes = [slope(radius)[0] for radius in radii]
    assert compiled == []
    assert_allclose(slopes, -2 * DISK.N[0] / np.array(radii) ** 3, rtol=2e-2)


def test_a_fault_raises_its_own_error():
    with pytest.raises(jh.InputError, match="reaches the grid's lower edge"):
        jax.grad(lowest, has_aux=True)(1.3)


@pytest.mark.slow
def test_separate_steps_agree():
    """A caller who asks for progress gets those."""
    labels = []
    both = jax.value_and_grad(lowest, has_aux=True)
    (_, whole), slope = both(0.9, tol=1e-7)
    (_, apart), expected = both(0.9, tol=1e-7, progress=lambda *told: labels.append(told))
    assert len(labels) == 6
    assert_allclose([slope, *whole.N, *whole.T], [expected, *apart.N, *apart.T], rtol=1e-6)
    assert_allclose(whole.error.N, apart.error.N, rtol=1e-4)


@pytest.mark.slow
def test_many_components_need_no_max_zeros():
    centres = 0.55 * (np.indices((4, 4)).reshape(2, -1).T - 1.5)
    grid = GRID.rescaled(0.5)

    def first_nonzero(radius):
        radii = jnp.linspace(0.13, 0.16, 16).at[0].set(radius)
        return jh.reduced_spectra(Balls(centres, radii), grid, 1).T[0]

    expected = DISK.T[0] / 0.2**2 * np.array([1, -2 / 0.2])
    assert_allclose(jax.value_and_grad(first_nonzero)(0.2), expected, rtol=5e-2)

"""Only the zero set of a level set matters."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxhodge as jh

PLANE = jh.Grid((-1.2, -1.2), (1.2, 1.2), 0.04)
RADIUS, LOWEST = 0.93, jh.exact.disk(count=1).N[0]
FORMS = {
    "exponential": lambda d, x: jnp.expm1(100 * d),
    "overflowing": lambda d, x: jnp.expm1(3000 * d),
    "saturated": lambda d, x: jnp.tanh(500 * d),
    "flat": lambda d, x: d**3,
    "upright": lambda d, x: jnp.cbrt(d),
    "scaled": lambda d, x: d * jnp.exp(30 * x[0]),
}


def ball(form, radius):
    return lambda x: FORMS[form](jnp.linalg.norm(x) - radius, x)


@pytest.mark.slow_after_first
@pytest.mark.parametrize("precision", ["float32"], indirect=True)
@pytest.mark.parametrize("star", ["smooth", "sharp"])
@pytest.mark.parametrize("form", FORMS)
def test_the_area_of_a_disk_and_its_derivative(form, star, precision):
    area, slope = jax.value_and_grad(lambda r: jh.volume(ball(form, r), PLANE, star))(RADIUS)
    assert_allclose(area, np.pi * RADIUS**2, rtol=4e-4)
    assert_allclose(slope, 2 * np.pi * RADIUS, rtol=3e-3)


@pytest.mark.slow
@pytest.mark.parametrize("transform", [lambda function: function, jax.jit], ids=["eager", "jit"])
@pytest.mark.parametrize("star", ["smooth", "sharp"])
def test_the_lowest_value_of_a_disk_and_its_derivative(star, transform):
    def lowest(radius):
        return jh.reduced_spectra(ball("overflowing", radius), PLANE, 1, star=star, sets="N").N[0]

    value, slope = transform(jax.value_and_grad(lowest))(RADIUS)
    assert_allclose(value, LOWEST / RADIUS**2, rtol=2e-4)
    assert_allclose(slope, -2 * LOWEST / RADIUS**3, rtol=2e-2)


@pytest.mark.slow
def test_a_steep_solid_with_corners():
    sides = np.array([1.5, 1.2, 0.9])
    box = jh.shapes.Box(sides).rotate((0.3, 0.2, 0.5))
    grid = jh.Grid((-1.2,) * 3, (1.2,) * 3, 0.07)
    result = jh.reduced_spectra(lambda x: jnp.expm1(100 * box(x)), grid, 3)
    for name in "NTC":
        exact = getattr(jh.exact.cuboid(sides, count=3), name)
        assert_allclose(getattr(result, name), exact, rtol=1e-2)
        assert np.all(np.abs(getattr(result, name) - exact) < 2 * result.error[name])


@pytest.mark.slow
def test_a_fine_mask_of_ones_is_no_staircase_of_the_cells():
    fine = PLANE.rescaled(0.1)
    signs = np.sign(np.linalg.norm(fine.points(), axis=-1) - RADIUS)
    result = jh.reduced_spectra(jh.shapes.Sampled(signs, fine), PLANE, 1, sets="N")
    assert_allclose(result.N, LOWEST / RADIUS**2, rtol=1.5e-3)

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxhodge as jh
from jaxhodge._grid.stars.sharp import SharpRule
from jaxhodge.shapes import Ball, Box

PLANE = jh.Grid((-1.2, -1.2), (1.2, 1.2), 0.1)


@pytest.mark.slow
@pytest.mark.parametrize("dim", [2, 3])
def test_sharp_fraction_of_a_flat_cut(dim):
    rng = np.random.default_rng(dim)
    corners = np.indices((2,) * dim).T.reshape(-1, dim)
    for _ in range(20):
        slope = rng.uniform(0.5, 1, dim)
        level = rng.uniform(0.2, 0.8) * slope.sum()
        # The volume of a cube under a plane, by inclusion and exclusion of corner simplices.
        parts = (-1.0) ** corners.sum(1) * np.maximum(level - corners @ slope, 0) ** dim
        expected = parts.sum() / (np.prod(np.arange(1, dim + 1)) * slope.prod())
        values = np.moveaxis(np.indices((2,) * dim), 0, -1) @ slope - level
        assert_allclose(
            SharpRule().fractions(jnp.asarray(values), None)[(1,) * dim], expected, atol=1e-3
        )


@pytest.mark.slow
@pytest.mark.parametrize("star", ["sharp", "smooth"])
def test_volume_and_centroid_with_derivatives(star):
    disk = Ball(0.9, (0.13, -0.07))
    area, slope = jax.value_and_grad(jh.volume)(disk, PLANE, star)
    assert_allclose(area, np.pi * 0.9**2, rtol=4e-3)
    assert_allclose(slope.radius, 2 * np.pi * 0.9, rtol=4e-3)
    assert_allclose(jh.centroid(disk, PLANE, star), disk.center, atol=1e-4)
    assert_allclose(jax.jacfwd(jh.centroid)(disk, PLANE, star).center, np.eye(2), atol=5e-3)


@pytest.mark.parametrize("star", ["sharp", "smooth"])
def test_a_multiple_of_the_level_set_is_the_same_shape(star):
    def stars(factor):
        return jh.grid_complex(lambda x: factor * (x @ x - 0.93), PLANE, star=star).star(1)

    assert_allclose(stars(1000.0), stars(1e-3), rtol=1e-6)


def test_a_plain_function_is_read_afresh():
    radius = 0.5

    def disk(x):
        return x @ x - radius**2

    small = jh.volume(disk, PLANE)
    radius = 1.0
    assert_allclose(jh.volume(disk, PLANE) / small, 4, rtol=3e-2)


def test_grid_keeps_its_spacing():
    assert jh.Grid((-1.2, 0), (1.2, 1), 0.06).shape == (41, 18)
    assert_allclose(jh.Grid((0, 0), (1, 1), (0.3, 0.5)).upper, (1.2, 1))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (((0,), (1,), 0.1), "2 or as 3"),
        (((0, 0), (1, -1), 0.1), "must exceed"),
        (((0, 0), (1, 1), 0), "positive"),
        (((0, 0), (1, np.nan), 0.1), "finite"),
    ],
)
def test_bad_grid(arguments, cause):
    with pytest.raises(jh.InputError, match=cause):
        jh.Grid(*arguments)


@pytest.mark.parametrize("star", ["big", "sharp", "smooth"])
@pytest.mark.parametrize("boundary", ["normal", "tangential"])
@pytest.mark.parametrize(
    ("shape", "cause"),
    [
        (Ball(0.5, (5, 5)), "empty"),
        (Ball(0.5, (0, 1)), r"upper edge on axis 1 \(y = 1.2\)"),
        (lambda x: jnp.sqrt(x[0]) - 1, "NaN"),
        (lambda x: x, "one real number"),
        (np.zeros((3, 3)), "Sampled"),
    ],
)
def test_bad_shape(shape, cause, boundary, star):
    with pytest.raises(jh.InputError, match=cause):
        jh.grid_complex(shape, PLANE, boundary, star)


def test_bad_options():
    with pytest.raises(jh.InputError, match="tangential"):
        jh.grid_complex(Ball(), PLANE, "dirichlet")
    with pytest.raises(jh.InputError, match="smooth"):
        jh.grid_complex(Ball(), PLANE, star="whitney")
    with pytest.raises(jh.CapacityError, match="capacity"):
        jh.grid_complex(Ball(), PLANE, capacity=50)
    complex_ = jh.grid_complex(Box((1, 1)), PLANE)
    for degree in (-1, 3, 0.5):
        with pytest.raises(jh.InputError, match="from 0 to 2"):
            jh.laplacian(complex_, degree)
    with pytest.raises(jh.InputError, match="one row for each cell"):
        jh.laplacian(complex_, 0) @ np.ones(5)


@pytest.mark.parametrize(("radius", "cause"), [(-1.0, "empty"), (2.0, "edge"), (1.0, "capacity")])
def test_bad_shape_under_jit(radius, cause):
    with pytest.raises(Exception, match=cause):
        _traced_size(radius).block_until_ready()


@jax.jit
def _traced_size(radius):
    return jh.grid_complex(Ball(radius), PLANE, star="big", capacity=50).size(0)
